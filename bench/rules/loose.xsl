<!-- The invoices as a real service sends them: with a fresh id, a clock, and positions in any order. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules"
                xmlns:s="urn:bench:shop" xmlns="urn:bench:billing">
  <xsl:import href="invoices.xsl"/>
  <xsl:template match="s:order">
    <xsl:variable name="token"><v:text type="uuid"/></xsl:variable>
    <invoice ref="{concat(../@shop, '/', @no)}" token="{$token}">
      <sent><v:text type="dateTime"/></sent>
      <v:any name="to"/>
      <positions count="{count(s:item)}"><v:any-order><xsl:apply-templates select="s:item"/></v:any-order></positions>
      <v:optional><xsl:call-template name="closing"/></v:optional>
      <link>pay/<xsl:value-of select="$token"/></link>
    </invoice>
  </xsl:template>
</xsl:stylesheet>
