# Prometheus alerts for sosgate. They take the job to be named sosgate. Tests: promtool test rules alerts_test.yml
groups:
  - name: sosgate
    rules:
      - alert: SosgateDown
        expr: up{job="sosgate"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped. A dead process classifies nothing, and on PCI ports forwards nothing."

      - alert: SosgateWorkerStalled
        expr: sosgate_worker_up == 0
        labels: {severity: critical}
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} has stopped forwarding."

      - alert: SosgatePortDown
        expr: sosgate_port_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.port }} port of {{ $labels.instance }} has no link."

      # Choose a window that your quietest night always fills.
      - alert: SosgateNoEmergencyCalls
        expr: sum by (job) (increase(sosgate_emergency_requests_total[1h])) == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: No node has seen an emergency call for an hour. Place a test call.

      # A failure or a silence that became a 380 ends as redirected, so those are added from their own counters.
      - record: sosgate:failed_calls:increase15m
        expr: |
          sum by (job, instance) (increase(sosgate_emergency_calls_total{outcome=~"failed|no_answer"}[15m]))
          + sum by (job, instance) (increase(sosgate_failures_redirected_total[15m]))
          + sum by (job, instance) (increase(sosgate_silences_redirected_total[15m]))
          + sum by (job, instance) (increase(sosgate_area_calls_total{result="abandoned"}[15m]))

      - alert: SosgateEmergencyCallsFailing
        expr: |
          sosgate:failed_calls:increase15m >= 3
          and sosgate:failed_calls:increase15m
            > 0.1 * sum by (job, instance) (increase(sosgate_emergency_requests_total{action!="reject"}[15m]))
        labels: {severity: critical}
        annotations:
          summary: "Over 10% of the emergency calls through {{ $labels.instance }} fail or get no answer."

      # A caller who hangs up after a long wait counts as abandoned. A misdial and a 380 by policy count as neither
      # failed nor answered. An area's and a route's calls may cross several nodes, so these add the nodes up. The root
      # is two standard deviations, without which a few calls would pass 10% by chance.
      - record: sosgate:area_failures:increase15m
        expr: sum by (job, area) (increase(sosgate_area_calls_total{result=~"failed|abandoned"}[15m]))
      - record: sosgate:area_calls:increase15m
        expr: sum by (job, area) (increase(sosgate_area_calls_total{result=~"answered|failed|abandoned"}[15m]))
      - alert: SosgateAreaFailing
        expr: |
          sosgate:area_failures:increase15m >= 3
            > 0.1 * sosgate:area_calls:increase15m + 0.6 * sqrt(sosgate:area_calls:increase15m)
        labels: {severity: critical}
        annotations:
          summary: "Over 10% of the emergency calls from area {{ $labels.area }} fail, or their callers give up. sosgate report lists them."

      - record: sosgate:route_failures:increase15m
        expr: sum by (job, route) (increase(sosgate_route_calls_total{route!="none",result=~"failed|abandoned"}[15m]))
      - record: sosgate:route_calls:increase15m
        expr: sum by (job, route) (increase(sosgate_route_calls_total{result=~"answered|failed|abandoned"}[15m]))
      - alert: SosgateRouteFailing
        expr: |
          sosgate:route_failures:increase15m >= 3
            > 0.1 * sosgate:route_calls:increase15m + 0.6 * sqrt(sosgate:route_calls:increase15m)
        labels: {severity: critical}
        annotations:
          summary: "Over 10% of the emergency calls by route {{ $labels.route }} fail, or their callers give up. sosgate report lists them."

      - record: sosgate:area_answers:increase
        expr: sum by (job, area) (increase(sosgate_area_calls_total{area!="other",result="answered"}[15m]))
        labels: {window: 15m}
      - record: sosgate:area_answers:increase
        expr: sum by (job, area) (increase(sosgate_area_calls_total{area!="other",result="answered"}[2h]))
        labels: {window: 2h}
      - record: sosgate:area_answers:past
        expr: |
          label_replace(quantile_over_time(0.5, sosgate:area_answers:increase[8h] offset 15m), "ago", "hours", "", "")
          or label_replace(sosgate:area_answers:increase offset 1d, "ago", "1d", "", "")
          or label_replace(sosgate:area_answers:increase offset 2d, "ago", "2d", "", "")
          or label_replace(sosgate:area_answers:increase offset 1w, "ago", "1w", "", "")
      # The second lowest of those, so that neither one busy day nor one outage sets it. For two days it is the lowest.
      - record: sosgate:area_answers:usual
        expr: |
          max without (ago) (bottomk without (ago) (2, sosgate:area_answers:past))
            and ignoring (ago) sosgate:area_answers:past{ago="2d"}
          or min without (ago) (sosgate:area_answers:past)

      # Calls that fail before they reach this wire, or that the core all redirects, show in no other way. A busy area
      # alarms within 20 minutes, and a small one in about two hours.
      - alert: SosgateAreaQuiet
        expr: min without (window) (sosgate:area_answers:increase < 0.1 * (sosgate:area_answers:usual >= 10))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Area {{ $labels.area }} has under a tenth of its usual answered emergency calls. Place a test call there."

      # A route may come back for a moment and go out again, so this looks back.
      - alert: SosgateRouteOutOfService
        expr: max_over_time(sosgate_route_state{state="out_of_service"}[5m]) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has taken route {{ $labels.route }} out of service. Its calls take the next route, or their digits."

      - alert: SosgateRouteLeftInMaintenance
        expr: sosgate_route_state{state="maintenance"} == 1
        for: 12h
        labels: {severity: warning}
        annotations:
          summary: "Route {{ $labels.route }} of {{ $labels.instance }} has been out for maintenance for 12 hours."

      - alert: SosgateBlindTraffic
        expr: rate(sosgate_blind_packets_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot read some traffic ({{ $labels.reason }}), and misses its emergency calls."

      # Junk on the wire is no fault of the node, so it has to be steady to count. An unlisted port has its own alert.
      - alert: SosgateFailingOpen
        expr: |
          increase(sosgate_fail_open_total{reason!~"malformed_.*|unlisted_port"}[10m]) > 0
          or rate(sosgate_fail_open_total{reason=~"malformed_.*"}[10m]) > 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} forwarded traffic without serving it fully: {{ $labels.reason }}."

      - alert: SosgateUnlistedPort
        expr: increase(sosgate_fail_open_total{reason="unlisted_port"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sees SIP on a port that sip.ports lacks, and does not edit it. sosgate ctl status names the port."

      - alert: SosgateWrongPlacement
        expr: |
          sosgate_placement{placement="gm"} == 1 and ignoring (placement)
            increase(sosgate_requests_from_proxies_total[15m]) > increase(sosgate_requests_from_phones_total[15m])
          or sosgate_placement{placement="mw"} == 1 and ignoring (placement)
            increase(sosgate_requests_from_phones_total[15m]) > increase(sosgate_requests_from_proxies_total[15m])
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: "The traffic through {{ $labels.instance }} does not fit the policy's placement, {{ $labels.placement }}."

      # With tcp.settle off, an edited connection stays out of step for as long as it lasts, and this fires too.
      - alert: SosgateConnectionsOutOfStep
        expr: sosgate_tcp_out_of_step_seconds > 600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has TCP connections that stay out of step. A failover would break them."

      - alert: SosgateLeftDraining
        expr: sosgate_draining == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is still draining, and leaves calls over TCP unedited. Run sosgate ctl drain --undo."

      - alert: SosgateBypassed
        expr: sum without (port) (increase(sosgate_port_bypassed_frames_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The kernel of {{ $labels.instance }} has forwarded frames unread, while sosgate was away or behind. Emergency calls among them were not classified."

      - alert: SosgateDrops
        expr: increase(sosgate_port_drops_total[5m]) > 0 or increase(sosgate_discards_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is dropping: {{ $labels.reason }}."

      - alert: SosgateReloadRefused
        expr: sosgate_policy_last_reload_successful == 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused a policy and keeps the old one. sosgate ctl status says why."

      # Groups may differ during a staged roll-out. The nodes of one group may not.
      - alert: SosgatePoliciesDiffer
        expr: count by (job, group) (count by (job, group, hash) (sosgate_policy_info)) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The nodes of one group run different policies.

      - alert: SosgateLeftInBypass
        expr: sosgate_mode{mode="bypass"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is still in bypass."

      - alert: SosgateTableFilling
        expr: sosgate_table_entries / sosgate_table_capacity > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.table }} table of {{ $labels.instance }} is over 90% full."

      - alert: SosgateEtcdDown
        expr: sosgate_etcd_up == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach etcd, and gets no policy updates."

      - alert: SosgateCannotWrite
        expr: sosgate_state_up == 0 or increase(sosgate_audit_lines_total{result="lost"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its state or its audit log."
