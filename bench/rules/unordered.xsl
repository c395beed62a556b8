<!-- All of the root's children, in any order. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
  <xsl:template match="/*">
    <xsl:copy><v:any-order><xsl:copy-of select="*"/></v:any-order></xsl:copy>
  </xsl:template>
</xsl:stylesheet>
