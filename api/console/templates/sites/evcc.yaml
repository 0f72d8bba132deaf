tariffs:
  currency: {{ plan.currency }}
{% for tariff, side in (("grid", "import"), ("feedin", "export")) %}
  {{ tariff }}:
    type: custom
    forecast:
      source: http
      uri: {{ address }}/evcc{{ query }}&amp;side={{ side }}
      headers:
        - authorization: Bearer {{ key }}
{% endfor %}
