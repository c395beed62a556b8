<!-- Each order that was not withdrawn becomes an invoice. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
                xmlns:s="urn:bench:shop" xmlns="urn:bench:billing" exclude-result-prefixes="s">
  <xsl:output encoding="UTF-8"/>
  <xsl:template match="/s:day">
    <billing day="{@date}"><xsl:apply-templates select="s:order[@state != 'withdrawn']"/></billing>
  </xsl:template>
  <xsl:template match="s:order">
    <invoice ref="{concat(../@shop, '/', @no)}">
      <to><xsl:value-of select="concat(s:client/s:company, ' (', s:client/s:site/@zip, ' ', s:client/s:site, ')')"/></to>
      <positions count="{count(s:item)}"><xsl:apply-templates select="s:item"/></positions>
      <xsl:call-template name="closing"/>
    </invoice>
  </xsl:template>
  <xsl:template match="s:item">
    <position article="{@article}">
      <label><xsl:value-of select="s:label"/></label>
      <net><xsl:value-of select="format-number(s:each * @count, '#,##0.00')"/></net>
    </position>
  </xsl:template>
  <xsl:template name="closing">
    <xsl:for-each select="s:wish"><wish><xsl:value-of select="normalize-space()"/></wish></xsl:for-each>
    <pieces><xsl:value-of select="sum(s:item/@count)"/></pieces>
  </xsl:template>
</xsl:stylesheet>
