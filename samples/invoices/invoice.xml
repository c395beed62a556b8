<?xml version="1.0" encoding="UTF-8"?>
<invoice id="7c9e6679-7425-40de-944b-e07fc1f90ae7" order="10472" currency="EUR">
  <issued>2026-03-02T09:41:07Z</issued>
  <buyer>Harbour Cycles</buyer>
  <lines>
    <line sku="BP-020">
      <text>4 x Brake pads</text>
      <amount>44.00</amount>
    </line>
    <line sku="CH-116">
      <text>3 x Chain, 116 links</text>
      <amount>56.70</amount>
    </line>
    <line sku="TB-700">
      <text>12 x Inner tube 700C</text>
      <amount>51.00</amount>
    </line>
  </lines>
  <payment>Quote 7c9e6679-7425-40de-944b-e07fc1f90ae7 when you pay.</payment>
</invoice>
