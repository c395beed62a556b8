<!-- What XSLT 3.0 is mostly used for: functions, typed variables, groups, regular expressions, decimals and dates. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
                xmlns:f="urn:bench:functions" xpath-default-namespace="urn:bench:shop"
                exclude-result-prefixes="#all" expand-text="yes">
  <xsl:function name="f:net" as="xs:decimal">
    <xsl:param name="items" as="element(item)*"/>
    <xsl:sequence select="sum($items ! (xs:decimal(each) * xs:integer(@count)))"/>
  </xsl:function>
  <xsl:template match="/day">
    <statement>
      <xsl:apply-templates select="order">
        <xsl:with-param name="day" select="xs:date(@date)" tunnel="yes"/>
      </xsl:apply-templates>
    </statement>
  </xsl:template>
  <xsl:template match="order[@state = ('withdrawn', 'void')]"/>
  <xsl:template match="order">
    <xsl:param name="day" as="xs:date" tunnel="yes"/>
    <xsl:variable name="net" as="xs:decimal" select="f:net(item)"/>
    <entry no="{@no}" phone="{replace(client/phone, '\D', '')}"
           due="{format-date($day + xs:dayTimeDuration(if ($net gt 20000) then 'P60D' else 'P30D'), '[D] [MNn] [Y]')}">
      <xsl:for-each-group select="item" group-by="tokenize(label)[1]">
        <xsl:sort select="current-grouping-key()"/>
        <goods kind="{upper-case(current-grouping-key())}" articles="{current-group()/@article}">{f:net(current-group())}</goods>
      </xsl:for-each-group>
      <xsl:if test="some $item in item satisfies not(matches($item/@article, '^A[0-3]\d{3}$'))"><review/></xsl:if>
      <tax>{round-half-to-even($net * 0.19, 2)}</tax>
    </entry>
  </xsl:template>
</xsl:stylesheet>
