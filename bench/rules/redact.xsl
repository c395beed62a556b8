<!-- The orders as they are, less what is personal. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:s="urn:bench:shop">
  <xsl:output encoding="UTF-8"/>
  <xsl:template match="node()|@*"><xsl:copy><xsl:apply-templates select="node()|@*"/></xsl:copy></xsl:template>
  <xsl:template match="s:phone"><xsl:copy>withheld</xsl:copy></xsl:template>
  <xsl:template match="s:wish"/>
</xsl:stylesheet>
