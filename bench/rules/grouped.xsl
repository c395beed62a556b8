<!-- Items by article. It needs a key and a sort, and so cannot stream. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
                xmlns:s="urn:bench:shop" exclude-result-prefixes="s">
  <xsl:output encoding="UTF-8"/>
  <xsl:key name="article" match="s:item" use="@article"/>
  <xsl:template match="/*">
    <articles>
      <xsl:for-each select="*/s:item[count(. | key('article', @article)[1]) = 1]">
        <xsl:sort select="@article"/>
        <xsl:variable name="all" select="key('article', @article)"/>
        <article id="{@article}" pieces="{sum($all/@count)}">
          <xsl:for-each select="$all"><sold in="{../@no}" at="{s:each}"/></xsl:for-each>
        </article>
      </xsl:for-each>
    </articles>
  </xsl:template>
</xsl:stylesheet>
