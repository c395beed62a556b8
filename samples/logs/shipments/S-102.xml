<shipment id="S-102">
  <postcode>69002</postcode>
  <city>Lyon</city>
  <parcel grams="4750"/>
</shipment>
