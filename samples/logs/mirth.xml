<message>
  <messageId>101</messageId>
  <connectorMessages>
    <entry>
      <int>0</int>
      <connectorMessage>
        <metaDataId>0</metaDataId>
        <raw><content>&lt;shipment id="S-101"&gt;
  &lt;postcode&gt;8001&lt;/postcode&gt;
  &lt;city&gt;Zürich&lt;/city&gt;
  &lt;parcel grams="1200"/&gt;
  &lt;parcel grams="300"/&gt;
&lt;/shipment&gt;</content></raw>
      </connectorMessage>
    </entry>
    <entry>
      <int>1</int>
      <connectorMessage>
        <metaDataId>1</metaDataId>
        <encoded><content>&lt;label shipment="S-101"&gt;
  &lt;printed&gt;2025-03-14T09:30:00Z&lt;/printed&gt;
  &lt;to&gt;8001 Zürich&lt;/to&gt;
  &lt;grams&gt;1500&lt;/grams&gt;
  &lt;carrier&gt;post&lt;/carrier&gt;
&lt;/label&gt;</content></encoded>
      </connectorMessage>
    </entry>
  </connectorMessages>
</message>
<message>
  <messageId>102</messageId>
  <connectorMessages>
    <entry>
      <int>0</int>
      <connectorMessage>
        <metaDataId>0</metaDataId>
        <raw><content>&lt;shipment id="S-102"&gt;
  &lt;postcode&gt;69002&lt;/postcode&gt;
  &lt;city&gt;Lyon&lt;/city&gt;
  &lt;parcel grams="4750"/&gt;
&lt;/shipment&gt;</content></raw>
      </connectorMessage>
    </entry>
    <entry>
      <int>1</int>
      <connectorMessage>
        <metaDataId>1</metaDataId>
        <encoded><content>&lt;label shipment="S-102"&gt;
  &lt;printed&gt;2025-03-14T09:31:00Z&lt;/printed&gt;
  &lt;to&gt;69002 Lyon&lt;/to&gt;
  &lt;grams&gt;4750&lt;/grams&gt;
  &lt;carrier&gt;courier&lt;/carrier&gt;
&lt;/label&gt;</content></encoded>
      </connectorMessage>
    </entry>
  </connectorMessages>
</message>
<message>
  <messageId>103</messageId>
  <connectorMessages>
    <entry>
      <int>0</int>
      <connectorMessage>
        <metaDataId>0</metaDataId>
        <raw><content>&lt;shipment id="S-103"&gt;
  &lt;postcode&gt;20095&lt;/postcode&gt;
  &lt;city&gt;Hamburg&lt;/city&gt;
  &lt;parcel grams="800"/&gt;
  &lt;parcel grams="450"/&gt;
&lt;/shipment&gt;</content></raw>
      </connectorMessage>
    </entry>
    <entry>
      <int>1</int>
      <connectorMessage>
        <metaDataId>1</metaDataId>
        <encoded><content>&lt;label shipment="S-103"&gt;
  &lt;printed&gt;2025-03-14T09:32:00Z&lt;/printed&gt;
  &lt;to&gt;20095 Hamburg&lt;/to&gt;
  &lt;grams&gt;800&lt;/grams&gt;
  &lt;carrier&gt;post&lt;/carrier&gt;
&lt;/label&gt;</content></encoded>
      </connectorMessage>
    </entry>
  </connectorMessages>
</message>
