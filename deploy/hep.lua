-- Lets Wireshark, which has no HEP dissector, read HEP version 3 on UDP port 9060. Do not run it as root:
--   tshark -X lua_script:hep.lua -r capture.pcap
local hep = Proto("hep", "Homer Encapsulation Protocol")
local payload_type = 15
local fields = {
  ProtoField.uint8("hep.family", "Address family"),
  ProtoField.uint8("hep.protocol", "IP protocol"),
  ProtoField.ipv4("hep.src", "Source"),
  ProtoField.ipv4("hep.dst", "Destination"),
  ProtoField.ipv6("hep.src6", "Source"),
  ProtoField.ipv6("hep.dst6", "Destination"),
  ProtoField.uint16("hep.srcport", "Source port"),
  ProtoField.uint16("hep.dstport", "Destination port"),
  ProtoField.uint32("hep.seconds", "Seconds"),
  ProtoField.uint32("hep.microseconds", "Microseconds"),
  ProtoField.uint8("hep.type", "Payload type"),
  ProtoField.uint32("hep.capture_id", "Capture id"),
  ProtoField.uint16("hep.keep_alive", "Keep-alive timer"),
  ProtoField.string("hep.password", "Password"),
}
hep.fields = fields

function hep.dissector(packet, info, tree)
  if packet:len() < 6 or packet(0, 4):string() ~= "HEP3" or packet(4, 2):uint() ~= packet:len() then
    return 0
  end
  local branch = tree:add(hep, packet())
  local at = 6
  while at + 6 <= packet:len() do
    local vendor, kind, size = packet(at, 2):uint(), packet(at + 2, 2):uint(), packet(at + 4, 2):uint()
    if vendor == 0 and size > 6 and kind == payload_type then
      Dissector.get("sip"):call(packet(at + 6, size - 6):tvb(), info, tree)
    elseif vendor == 0 and size > 6 and fields[kind] then
      branch:add(fields[kind], packet(at + 6, size - 6))
    end
    at = at + math.max(size, 6)
  end
end

DissectorTable.get("udp.port"):add(9060, hep)
