<!-- All the orders, in any order. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules"
                xmlns="urn:bench:shop">
  <xsl:template match="/">
    <day date="{*/@date}" shop="{*/@shop}"><v:any-order><xsl:copy-of select="*/*"/></v:any-order></day>
  </xsl:template>
</xsl:stylesheet>
