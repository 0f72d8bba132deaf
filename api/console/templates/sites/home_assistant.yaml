rest:
  - resource: {{ address }}/home-assistant{{ query }}
    headers:
      Authorization: Bearer {{ key }}
    scan_interval: 60
    sensor:
      - name: Market price
        unit_of_measurement: {{ plan.currency }}/kWh
        availability: "{{ '{{ value_json.price is not none }}' }}"
        value_template: "{{ '{{ value_json.price }}' }}"
        json_attributes: [prices_today, prices_tomorrow]
      - name: Battery plan
        unit_of_measurement: kW
        value_template: "{{ "{{ value_json.devices_kw.get('battery', 0) }}" }}"
    binary_sensor:
      - name: Battery has a plan
        value_template: "{{ "{{ 'battery' in value_json.devices_kw }}" }}"
