<?xml version="1.0" encoding="UTF-8"?>
<log>
  <record id="S-101">
    <input>
      <shipment id="S-101">
        <postcode>8001</postcode>
        <city>Zürich</city>
        <parcel grams="1200"/>
        <parcel grams="300"/>
      </shipment>
    </input>
    <output>
      <label shipment="S-101">
        <printed>2025-03-14T09:30:00Z</printed>
        <to>8001 Zürich</to>
        <grams>1500</grams>
        <carrier>post</carrier>
      </label>
    </output>
  </record>
  <record id="S-102">
    <input>&lt;shipment id="S-102"&gt;
  &lt;postcode&gt;69002&lt;/postcode&gt;
  &lt;city&gt;Lyon&lt;/city&gt;
  &lt;parcel grams="4750"/&gt;
&lt;/shipment&gt;</input>
    <output>&lt;label shipment="S-102"&gt;
  &lt;printed&gt;2025-03-14T09:31:00Z&lt;/printed&gt;
  &lt;to&gt;69002 Lyon&lt;/to&gt;
  &lt;grams&gt;4750&lt;/grams&gt;
  &lt;carrier&gt;courier&lt;/carrier&gt;
&lt;/label&gt;</output>
  </record>
  <record id="S-103">
    <input><![CDATA[<shipment id="S-103">
  <postcode>20095</postcode>
  <city>Hamburg</city>
  <parcel grams="800"/>
  <parcel grams="450"/>
</shipment>]]></input>
    <output><![CDATA[<label shipment="S-103">
  <printed>2025-03-14T09:32:00Z</printed>
  <to>20095 Hamburg</to>
  <grams>800</grams>
  <carrier>post</carrier>
</label>]]></output>
  </record>
</log>
