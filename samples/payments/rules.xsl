<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
  <xsl:output indent="yes"/>
  <xsl:template match="/payroll">
    <xsl:variable name="due" select="pay[@amount &gt; 0]"/>
    <batch count="{count($due)}">
      <xsl:attribute name="id">PAY-<v:text matches="[0-9]{8}"/></xsl:attribute>
      <xsl:attribute name="total"><v:text near="sum($due/@amount)" within="0.005"/></xsl:attribute>
      <v:any-order>
        <xsl:for-each select="$due">
          <transfer account="{@account}" amount="{@amount}">
            <end-to-end><v:text type="uuid"/></end-to-end>
          </transfer>
        </xsl:for-each>
      </v:any-order>
    </batch>
  </xsl:template>
</xsl:stylesheet>
