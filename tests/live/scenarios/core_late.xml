<?xml version="1.0"?>
<!-- Answers a call just as its CANCEL arrives, and waits for its end. -->
<scenario name="core_late">
  <recv request="INVITE">
    <action>
      <ereg regexp="(Via:[^[:cntrl:]]*[[:cntrl:]]{2})*Via:[^[:cntrl:]]*" search_in="msg" assign_to="vias"/>
      <ereg regexp="(Record-Route:[^[:cntrl:]]*[[:cntrl:]]{2})*Record-Route:[^[:cntrl:]]*" search_in="msg"
            assign_to="routes"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 100 Trying
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <recv request="CANCEL"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=core
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [$vias]
    [$routes]
    [last_From:]
    [last_To:];tag=core
    [last_Call-ID:]
    CSeq: 1 INVITE
    Contact: <sip:callee@[local_ip]:[local_port];transport=[transport]>
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
