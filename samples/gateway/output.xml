<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:a="http://www.w3.org/2005/08/addressing">
  <s:Header>
    <a:RelatesTo>req-5531</a:RelatesTo>
    <trace hop="edge-2"/>
    <a:MessageID>urn:uuid:0f8fad5b-d9cb-469f-a165-70867728950e</a:MessageID>
  </s:Header>
  <s:Body>
    <receipt for="P-88120" message="0f8fad5b-d9cb-469f-a165-70867728950e"/>
  </s:Body>
</s:Envelope>
