<?xml version="1.0"?>
<!-- A registration. With contact_parameters set to ;sos it is one for emergency. -->
<scenario name="phone_register">
  <send retrans="500"><![CDATA[
    REGISTER sip:[domain] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-register
    Max-Forwards: 70
    From: <sip:[caller]@[domain]>;tag=[pid]
    To: <sip:[caller]@[domain]>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[caller]@[local_ip]:[local_port][contact_parameters]>;expires=600
    P-Access-Network-Info: [cell]
    Supported: path
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
