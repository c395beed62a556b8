<shipment id="S-103">
  <postcode>20095</postcode>
  <city>Hamburg</city>
  <parcel grams="800"/>
  <parcel grams="450"/>
</shipment>
