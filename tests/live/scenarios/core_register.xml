<?xml version="1.0"?>
<!-- Accepts a registration, and names its Path. -->
<scenario name="core_register">
  <recv request="REGISTER"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=core
    [last_Call-ID:]
    [last_CSeq:]
    [last_Contact:]
    Path: <[path]>
    P-Associated-URI: <sip:[caller]@[domain]>
    Content-Length: 0
  ]]></send>
</scenario>
