# Alert rules for Prometheus. Name this file under rule_files, and scrape the gateways' [metrics]
# in a job called gnssdrv.
groups:
  - name: gnssdrv
    rules:
      - alert: GnssServiceDown
        expr: up{job="gnssdrv"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: GnssModuleSilent
        # A link that is open but dead is reopened again and again, so link_up alone would flicker.
        expr: gnssdrv_link_up == 0 or gnssdrv_sentence_age_seconds > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} hears nothing from its module"

      - alert: GnssNoFix
        expr: gnssdrv_fix_valid == 0 unless gnssdrv_sentence_age_seconds > 60
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no fix"

      - alert: GnssPartFailing
        expr: gnssdrv_part_state{state="failing", part!="receiver"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.part }} is failing"

      - alert: GnssSettingsNotInForce
        expr: gnssdrv_part_state{state="waiting", part=~"config|timing"} == 1 unless ignoring(state, part) gnssdrv_sentence_age_seconds > 60
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has settings that are not in force"

      - alert: GnssAntennaFault
        expr: gnssdrv_health{kind="antenna", state!="normal"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} reports its antenna as {{ $labels.state }}"

      - alert: GnssAlarm
        expr: gnssdrv_health{state="alarm"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} reports an alarm of {{ $labels.kind }}"

      - alert: GnssLinkUnstable
        expr: increase(gnssdrv_reconnects_total[1h]) > 5 unless gnssdrv_sentence_age_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps losing its module"

      - alert: GnssCorrectionsOld
        expr: gnssdrv_ntrip_age_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} gets no corrections"

      - alert: GnssClockOff
        # The sentences come up to a second after the time that they tell.
        expr: abs(gnssdrv_clock_offset_seconds) > 2
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has a system clock that differs from its module's time"

      - alert: GnssPulseInvalid
        expr: gnssdrv_pps_valid == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no valid pulse"

      - alert: GnssHoldLost
        # Only a module that has held its position within a day is taken to be meant to.
        expr: gnssdrv_position_held == 0 and max_over_time(gnssdrv_position_held[1d]) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} no longer holds its position"
