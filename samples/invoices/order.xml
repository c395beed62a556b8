<?xml version="1.0" encoding="UTF-8"?>
<order number="10472" currency="EUR">
  <customer>
    <name>Harbour Cycles</name>
  </customer>
  <item sku="CH-116" quantity="3">
    <title>Chain, 116 links</title>
    <price>18.90</price>
  </item>
  <item sku="TB-700" quantity="12">
    <title>Inner tube 700C</title>
    <price>4.25</price>
  </item>
  <item sku="BP-020" quantity="4">
    <title>Brake pads</title>
    <price>11.00</price>
  </item>
</order>
