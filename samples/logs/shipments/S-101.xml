<shipment id="S-101">
  <postcode>8001</postcode>
  <city>Zürich</city>
  <parcel grams="1200"/>
  <parcel grams="300"/>
</shipment>
