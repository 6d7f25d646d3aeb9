<?xml version="1.0"?>
<!-- A call that gets a 380. -->
<scenario name="phone_redirected">
  <send retrans="500"><![CDATA[
    INVITE [uri] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
    Max-Forwards: 70
    From: <sip:[caller]@[domain]>;tag=[pid]
    To: <[uri]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[caller]@[local_ip]:[local_port];transport=[transport]>
    P-Access-Network-Info: [cell]
    Content-Type: application/sdp
    Content-Length: [len]

    [offer]
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="380"/>
  <send><![CDATA[
    ACK [uri] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
    Max-Forwards: 70
    From: <sip:[caller]@[domain]>;tag=[pid]
    To: <[uri]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
</scenario>
