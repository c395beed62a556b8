<!-- Any of the root's children, in their order. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
  <xsl:template match="/*">
    <xsl:copy><xsl:for-each select="*"><v:optional><xsl:copy-of select="."/></v:optional></xsl:for-each></xsl:copy>
  </xsl:template>
</xsl:stylesheet>
