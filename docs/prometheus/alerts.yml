# Prometheus alert rules for one exchange. Scrape every node's console under the job `beryl`.
# docs/runbooks.md says what to do about each.
groups:
  - name: beryl
    rules:
      - alert: BerylNotServing
        expr: max(beryl_serving{job="beryl"}) < 1 or absent(beryl_serving{job="beryl"})
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: No node takes members' messages.

      - alert: BerylTwoSites
        expr: count(count_values("epoch", beryl_epoch{job="beryl"} and beryl_serving == 1)) > 1
        labels: { severity: critical }
        annotations:
          summary: Nodes of two epochs both serve members. Stop the site of the lower epoch.

      - alert: BerylEngineCrashed
        expr: beryl_crashed{job="beryl"} == 1
        labels: { severity: critical }
        annotations:
          summary: A command has crashed the engine of {{ $labels.instance }}.

      - alert: BerylStalled
        expr: beryl_stalled{job="beryl"} == 1
        labels: { severity: critical }
        annotations:
          summary: Trading has stopped, since the standby site does not answer.

      - alert: BerylDigestsNotAgreed
        # Voters journal their digests every 4,096 commands.
        expr: (beryl_applied_sequence{job="beryl"} - beryl_agreed_sequence > 100000) and beryl_serving == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No majority has lately agreed with the leader's digest.

      - alert: BerylNodeDown
        # A node whose digest is outvoted stops, and so shows here.
        expr: up{job="beryl"} == 0 or beryl_node_up{job="beryl"} == 0
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: BerylNodeCutOff
        expr: beryl_has_leader{job="beryl"} == 0 or beryl_repairing{job="beryl"} == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} knows no leader, or is waiting for its peers."

      - alert: BerylPeerBehind
        expr: beryl_peer_lag_seconds{job="beryl"} > 1
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.peer }} is {{ $value | humanizeDuration }} behind."

      - alert: BerylCommitsSlow
        expr: beryl_commit_latency_seconds{job="beryl", percentile="99"} > 0.05
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: One command in a hundred takes {{ $value | humanizeDuration }} to commit.

      - alert: BerylDiskFilling
        expr: >
          beryl_disk_free_bytes{job="beryl"} / beryl_disk_size_bytes < 0.1
          or predict_linear(beryl_disk_free_bytes{job="beryl"}[30m], 4 * 3600) < 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The journal's disk of {{ $labels.instance }} is nine tenths full, or will be full in four hours.

      - alert: BerylTailToReconcile
        expr: beryl_tails{job="beryl"} > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} holds commands that a promotion left behind: see `beryl dr tail`."
