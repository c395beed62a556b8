<!-- Some of the orders, in their order. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules"
                xmlns="urn:bench:shop">
  <xsl:template match="/">
    <day date="{*/@date}" shop="{*/@shop}"><xsl:apply-templates select="*/*"/></day>
  </xsl:template>
  <xsl:template match="*"><v:optional><xsl:copy-of select="."/></v:optional></xsl:template>
</xsl:stylesheet>
