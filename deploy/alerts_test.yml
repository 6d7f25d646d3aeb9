# Each alert is silent at the first time and fires at the second.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="sosgate",instance="a"}', values: 1 1 1 0x9}
      - {series: 'up{job="other",instance="b"}', values: 0x12}
    alert_rule_test:
      - {alertname: SosgateDown, eval_time: 2m}
      - alertname: SosgateDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: sosgate, instance: a}
            exp_annotations: {summary: "a cannot be scraped. A dead process classifies nothing, and on PCI ports forwards nothing."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_worker_up{instance="a",worker="1"}', values: 1 1 0}
      - {series: 'sosgate_worker_up{instance="a",worker="0"}', values: 1x2}
    alert_rule_test:
      - {alertname: SosgateWorkerStalled, eval_time: 1m}
      - alertname: SosgateWorkerStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, worker: "1"}
            exp_annotations: {summary: "Worker 1 of a has stopped forwarding."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_port_up{instance="a",port="core"}', values: 1 0x5}
    alert_rule_test:
      - {alertname: SosgatePortDown, eval_time: 1m}
      - alertname: SosgatePortDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, port: core}
            exp_annotations: {summary: "The core port of a has no link."}

  # The count goes on from one process to the next, so a restart between two scrapes shows too.
  - interval: 1m
    input_series:
      - {series: 'sosgate_port_bypassed_frames_total{instance="a",port="access"}', values: 7 7 7 _ 90x20}
      - {series: 'sosgate_port_bypassed_frames_total{instance="a",port="core"}', values: 0 0 0 _ 50x20}
    alert_rule_test:
      - {alertname: SosgateBypassed, eval_time: 3m}
      - alertname: SosgateBypassed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "The kernel of a has forwarded frames unread, while sosgate was away or behind. Emergency calls among them were not classified."}
      - {alertname: SosgateBypassed, eval_time: 20m}

  - interval: 1m
    input_series:
      - {series: 'sosgate_emergency_requests_total{job="sosgate",instance="a"}', values: 0x200}
      - {series: 'sosgate_emergency_requests_total{job="sosgate",instance="b"}', values: 0+1x100 100x100}
    alert_rule_test:
      - {alertname: SosgateNoEmergencyCalls, eval_time: 150m}
      - alertname: SosgateNoEmergencyCalls
        eval_time: 180m
        exp_alerts:
          - exp_labels: {severity: critical, job: sosgate}
            exp_annotations: {summary: "No node has seen an emergency call for an hour. Place a test call."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_emergency_requests_total{instance="a",action="mark"}', values: 0+20x60}
      - {series: 'sosgate_emergency_calls_total{instance="a",outcome="failed"}', values: 0+1x60}
      - {series: 'sosgate_failures_redirected_total{instance="a"}', values: 0x30 0+1x30}
      - {series: 'sosgate_silences_redirected_total{instance="a"}', values: 0x30 0+1x30}
      - {series: 'sosgate_area_calls_total{instance="a",result="abandoned"}', values: 0x60}
    alert_rule_test:
      - {alertname: SosgateEmergencyCallsFailing, eval_time: 30m}
      - alertname: SosgateEmergencyCallsFailing
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "Over 10% of the emergency calls through a fail or get no answer."}

  # Nine callers hear silence and hang up, while others only misdial.
  - interval: 1m
    input_series:
      - {series: 'sosgate_emergency_requests_total{instance="a",action="mark"}', values: 0+1x10 20+1x10}
      - {series: 'sosgate_emergency_calls_total{instance="a",outcome="failed"}', values: 0x20}
      - {series: 'sosgate_failures_redirected_total{instance="a"}', values: 0x20}
      - {series: 'sosgate_silences_redirected_total{instance="a"}', values: 0x20}
      - {series: 'sosgate_area_calls_total{instance="a",result="misdial"}', values: 0+1x20}
      - {series: 'sosgate_area_calls_total{instance="a",result="abandoned"}', values: 0x10 9x10}
    alert_rule_test:
      - {alertname: SosgateEmergencyCallsFailing, eval_time: 10m}
      - alertname: SosgateEmergencyCallsFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "Over 10% of the emergency calls through a fail or get no answer."}

  # A small area and its route fail, over two nodes. A large one has more failures, and is well.
  - interval: 1m
    input_series:
      - {series: 'sosgate_area_calls_total{instance="a",area="south",result="answered"}', values: 0+100x20}
      - {series: 'sosgate_area_calls_total{instance="a",area="south",result="failed"}', values: 0+2x20}
      - {series: 'sosgate_area_calls_total{instance="a",area="north",result="misdial"}', values: 0+1x20}
      - {series: 'sosgate_area_calls_total{instance="a",area="north",result="abandoned"}', values: 0x10 2x10}
      - {series: 'sosgate_area_calls_total{instance="b",area="north",result="failed"}', values: 0x10 1x10}
      - {series: 'sosgate_route_calls_total{instance="a",route="west",result="answered"}', values: 0+100x20}
      - {series: 'sosgate_route_calls_total{instance="a",route="west",result="failed"}', values: 0+2x20}
      - {series: 'sosgate_route_calls_total{instance="a",route="east",result="abandoned"}', values: 0x10 3x10}
      - {series: 'sosgate_route_calls_total{instance="a",route="unlucky",result="answered"}', values: 0+2x20}
      - {series: 'sosgate_route_calls_total{instance="a",route="unlucky",result="abandoned"}', values: 0x10 3x10}
    alert_rule_test:
      - {alertname: SosgateAreaFailing, eval_time: 10m}
      - {alertname: SosgateRouteFailing, eval_time: 10m}
      - alertname: SosgateAreaFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, area: north}
            exp_annotations: {summary: "Over 10% of the emergency calls from area north fail, or their callers give up. sosgate report lists them."}
      - alertname: SosgateRouteFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, route: east}
            exp_annotations: {summary: "Over 10% of the emergency calls by route east fail, or their callers give up. sosgate report lists them."}

  # With only hours of history. A busy area stops, a small one stops, and one has had only the calls about a crash.
  - interval: 1m
    input_series:
      - {series: 'sosgate_area_calls_total{area="busy",result="answered"}', values: 0+2x240 480x160}
      - {series: 'sosgate_area_calls_total{area="small",result="answered"}', values: 0+0.3x240 72x160}
      - {series: 'sosgate_area_calls_total{area="rural",result="answered"}', values: 0x200 25x200}
      - {series: 'sosgate_area_calls_total{area="well",result="answered"}', values: 0+2x400}
    alert_rule_test:
      - {alertname: SosgateAreaQuiet, eval_time: 250m}
      - alertname: SosgateAreaQuiet
        eval_time: 260m
        exp_alerts:
          - exp_labels: {severity: critical, area: busy}
            exp_annotations: {summary: "Area busy has under a tenth of its usual answered emergency calls. Place a test call there."}
      - alertname: SosgateAreaQuiet
        eval_time: 362m
        exp_alerts:
          - exp_labels: {severity: critical, area: busy}
            exp_annotations: {summary: "Area busy has under a tenth of its usual answered emergency calls. Place a test call there."}
          - exp_labels: {severity: critical, area: small}
            exp_annotations: {summary: "Area small has under a tenth of its usual answered emergency calls. Place a test call there."}

  # Two areas fall silent at 6 on the second day. For one of them that is usual.
  - interval: 5m
    input_series:
      - {series: 'sosgate_area_calls_total{area="offices",result="answered"}', values: 0+10x72 720x215 720+10x72 1440x100}
      - {series: 'sosgate_area_calls_total{area="town",result="answered"}', values: 0+10x360 3600x100}
    alert_rule_test:
      - alertname: SosgateAreaQuiet
        eval_time: 30h25m
        exp_alerts:
          - exp_labels: {severity: critical, area: town}
            exp_annotations: {summary: "Area town has under a tenth of its usual answered emergency calls. Place a test call there."}

  # After three days, the core redirects all of an area's calls. The alert lasts. Another area had a crash yesterday.
  - interval: 5m
    input_series:
      - {series: 'sosgate_area_calls_total{area="town",result="answered"}', values: 0+10x864 8640x150}
      - {series: 'sosgate_area_calls_total{area="town",result="redirected"}', values: 0x864 0+10x150}
      - {series: 'sosgate_area_calls_total{area="rural",result="answered"}', values: 0x700 40x314}
    alert_rule_test:
      - alertname: SosgateAreaQuiet
        eval_time: 83h
        exp_alerts:
          - exp_labels: {severity: critical, area: town}
            exp_annotations: {summary: "Area town has under a tenth of its usual answered emergency calls. Place a test call there."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_route_state{instance="a",route="east",state="out_of_service"}', values: 0 0 1 0x9}
      - {series: 'sosgate_route_state{instance="a",route="west",state="maintenance"}', values: 1x730}
    alert_rule_test:
      - {alertname: SosgateRouteOutOfService, eval_time: 1m}
      - alertname: SosgateRouteOutOfService
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, route: east, state: out_of_service}
            exp_annotations: {summary: "a has taken route east out of service. Its calls take the next route, or their digits."}
      - {alertname: SosgateRouteLeftInMaintenance, eval_time: 11h}
      - alertname: SosgateRouteLeftInMaintenance
        eval_time: 725m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, route: west, state: maintenance}
            exp_annotations: {summary: "Route west of a has been out for maintenance for 12 hours."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_blind_packets_total{instance="a",reason="tls"}', values: 0+9x30}
      - {series: 'sosgate_blind_packets_total{instance="a",reason="sctp"}', values: 0 1x30}
    alert_rule_test:
      - {alertname: SosgateBlindTraffic, eval_time: 10m}
      - alertname: SosgateBlindTraffic
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, reason: tls}
            exp_annotations: {summary: "a cannot read some traffic (tls), and misses its emergency calls."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_fail_open_total{instance="a",reason="malformed_sip"}', values: 0+5x20}
      - {series: 'sosgate_fail_open_total{instance="a",reason="no_buffer"}', values: 0x10 1x10}
    alert_rule_test:
      - {alertname: SosgateFailingOpen, eval_time: 9m}
      - alertname: SosgateFailingOpen
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, reason: no_buffer}
            exp_annotations: {summary: "a forwarded traffic without serving it fully: no_buffer."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_port_drops_total{instance="a",reason="missed"}', values: 0x10 7x10}
    alert_rule_test:
      - {alertname: SosgateDrops, eval_time: 9m}
      - alertname: SosgateDrops
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, reason: missed}
            exp_annotations: {summary: "a is dropping: missed."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_discards_total{instance="a",reason="output_full"}', values: 0x10 7x10}
    alert_rule_test:
      - {alertname: SosgateDrops, eval_time: 9m}
      - alertname: SosgateDrops
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, reason: output_full}
            exp_annotations: {summary: "a is dropping: output_full."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_policy_last_reload_successful{instance="a"}', values: 1 1 0}
    alert_rule_test:
      - {alertname: SosgateReloadRefused, eval_time: 1m}
      - alertname: SosgateReloadRefused
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a refused a policy and keeps the old one. sosgate ctl status says why."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_policy_info{instance="a",group="main",hash="1"}', values: 1x20}
      - {series: 'sosgate_policy_info{instance="b",group="main",hash="2"}', values: 1x20}
      - {series: 'sosgate_policy_info{instance="c",group="canary",hash="3"}', values: 1x20}
    alert_rule_test:
      - {alertname: SosgatePoliciesDiffer, eval_time: 5m}
      - alertname: SosgatePoliciesDiffer
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, group: main}
            exp_annotations: {summary: "The nodes of one group run different policies."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_mode{instance="a",mode="bypass"}', values: 1x40}
    alert_rule_test:
      - {alertname: SosgateLeftInBypass, eval_time: 20m}
      - alertname: SosgateLeftInBypass
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, mode: bypass}
            exp_annotations: {summary: "a is still in bypass."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_table_entries{instance="a",table="calls"}', values: 80x20 95x20}
      - {series: 'sosgate_table_capacity{instance="a",table="calls"}', values: 100x41}
    alert_rule_test:
      - {alertname: SosgateTableFilling, eval_time: 20m}
      - alertname: SosgateTableFilling
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, table: calls}
            exp_annotations: {summary: "The calls table of a is over 90% full."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_etcd_up{instance="a"}', values: 0x20}
    alert_rule_test:
      - {alertname: SosgateEtcdDown, eval_time: 5m}
      - alertname: SosgateEtcdDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a cannot reach etcd, and gets no policy updates."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_state_up{instance="a"}', values: 1 1 0}
    alert_rule_test:
      - {alertname: SosgateCannotWrite, eval_time: 1m}
      - alertname: SosgateCannotWrite
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a cannot write its state or its audit log."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_audit_lines_total{instance="a",result="lost"}', values: 0x10 4x10}
    alert_rule_test:
      - {alertname: SosgateCannotWrite, eval_time: 9m}
      - alertname: SosgateCannotWrite
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, result: lost}
            exp_annotations: {summary: "a cannot write its state or its audit log."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_fail_open_total{instance="a",reason="unlisted_port"}', values: 0x10 0+600x10}
    alert_rule_test:
      - {alertname: SosgateUnlistedPort, eval_time: 9m}
      - {alertname: SosgateFailingOpen, eval_time: 20m}
      - alertname: SosgateUnlistedPort
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, reason: unlisted_port}
            exp_annotations:
              summary: "a sees SIP on a port that sip.ports lacks, and does not edit it. sosgate ctl status names the port."

  # Nodes a and b are placed wrongly and c rightly. Node d sees one stray request.
  - interval: 1m
    input_series:
      - {series: 'sosgate_placement{instance="a",placement="gm"}', values: 1x40}
      - {series: 'sosgate_requests_from_proxies_total{instance="a"}', values: 0+50x40}
      - {series: 'sosgate_requests_from_phones_total{instance="a"}', values: 0+1x40}
      - {series: 'sosgate_placement{instance="b",placement="mw"}', values: 1x40}
      - {series: 'sosgate_requests_from_proxies_total{instance="b"}', values: 0x40}
      - {series: 'sosgate_requests_from_phones_total{instance="b"}', values: 0+50x40}
      - {series: 'sosgate_placement{instance="c",placement="mw"}', values: 1x40}
      - {series: 'sosgate_placement{instance="c",placement="gm"}', values: 0x40}
      - {series: 'sosgate_requests_from_proxies_total{instance="c"}', values: 0+50x40}
      - {series: 'sosgate_requests_from_phones_total{instance="c"}', values: 0+1x40}
      - {series: 'sosgate_placement{instance="d",placement="mw"}', values: 1x40}
      - {series: 'sosgate_requests_from_proxies_total{instance="d"}', values: 0x40}
      - {series: 'sosgate_requests_from_phones_total{instance="d"}', values: 0 1x39}
    alert_rule_test:
      - {alertname: SosgateWrongPlacement, eval_time: 12m}
      - alertname: SosgateWrongPlacement
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, placement: gm}
            exp_annotations: {summary: "The traffic through a does not fit the policy's placement, gm."}
          - exp_labels: {severity: warning, instance: b, placement: mw}
            exp_annotations: {summary: "The traffic through b does not fit the policy's placement, mw."}

  # The connection through b comes back in step between its edits.
  - interval: 1m
    input_series:
      - {series: 'sosgate_tcp_out_of_step_seconds{instance="a"}', values: 0+60x15}
      - {series: 'sosgate_tcp_out_of_step_seconds{instance="b"}', values: 0+60x5 2x9}
    alert_rule_test:
      - {alertname: SosgateConnectionsOutOfStep, eval_time: 9m}
      - alertname: SosgateConnectionsOutOfStep
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a has TCP connections that stay out of step. A failover would break them."}

  - interval: 1m
    input_series:
      - {series: 'sosgate_draining{instance="a"}', values: 0 1x15}
    alert_rule_test:
      - {alertname: SosgateLeftDraining, eval_time: 9m}
      - alertname: SosgateLeftDraining
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a is still draining, and leaves calls over TCP unedited. Run sosgate ctl drain --undo."
