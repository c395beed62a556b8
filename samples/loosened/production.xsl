<!-- The stylesheet that runs in production. It calls Java for the day's rate, and stamps each statement. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
                xmlns:fx="java:bank.Rates" xmlns:clock="java:bank.Clock" exclude-result-prefixes="fx clock">
  <xsl:output indent="yes"/>
  <xsl:template match="/account">
    <statement number="{@number}" rate="{fx:rate(@currency)}">
      <xsl:call-template name="stamp"/>
      <xsl:apply-templates select="booking"/>
      <balance><xsl:value-of select="format-number(sum(booking/@amount), '0.00')"/></balance>
    </statement>
  </xsl:template>
  <xsl:template match="booking">
    <entry amount="{@amount}"><xsl:value-of select="."/></entry>
  </xsl:template>
  <xsl:template name="stamp">
    <printed><xsl:value-of select="clock:today()"/></printed>
  </xsl:template>
</xsl:stylesheet>
