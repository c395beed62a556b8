<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules"
                xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/" xmlns:wsa="http://www.w3.org/2005/08/addressing">
  <xsl:output indent="yes"/>
  <xsl:variable name="id"><v:text type="uuid"/></xsl:variable>

  <xsl:template match="/request">
    <soap:Envelope>
      <soap:Header>
        <v:any-order>
          <wsa:MessageID>urn:uuid:<xsl:value-of select="$id"/></wsa:MessageID>
          <wsa:RelatesTo><xsl:value-of select="@id"/></wsa:RelatesTo>
          <v:repeat><v:any name="trace"/></v:repeat>
        </v:any-order>
      </soap:Header>
      <soap:Body>
        <v:either>
          <v:option><receipt for="{parcel/@code}" message="{$id}"/></v:option>
          <v:option>
            <soap:Fault>
              <faultcode><v:text type="QName" name="soap:Server"/></faultcode>
              <faultstring><v:text/></faultstring>
            </soap:Fault>
          </v:option>
        </v:either>
      </soap:Body>
    </soap:Envelope>
  </xsl:template>
</xsl:stylesheet>
