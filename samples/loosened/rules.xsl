<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules"
                xmlns:fx="java:bank.Rates">
  <xsl:import href="production.xsl"/>
  <v:opaque function="fx:rate" type="decimal"/>
  <xsl:template name="stamp">
    <printed><v:text type="date"/></printed>
  </xsl:template>
</xsl:stylesheet>
