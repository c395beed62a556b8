<!-- A shop's billing service turns an order into an invoice. The service is not XSLT; these rules say what it may send. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
  <xsl:output indent="yes"/>

  <xsl:template match="/order">
    <!-- A fresh id, which must be the same in both places where it is used. -->
    <xsl:variable name="id"><v:text type="uuid"/></xsl:variable>
    <invoice id="{$id}" order="{@number}" currency="{@currency}">
      <issued><v:text type="dateTime"/></issued>
      <buyer><xsl:value-of select="customer/name"/></buyer>
      <lines>
        <v:any-order><xsl:apply-templates select="item"/></v:any-order>
      </lines>
      <v:optional><note><v:text/></note></v:optional>
      <payment>Quote <xsl:value-of select="$id"/> when you pay.</payment>
    </invoice>
  </xsl:template>

  <xsl:template match="item">
    <line sku="{@sku}">
      <text><xsl:value-of select="@quantity"/> x <xsl:value-of select="title"/></text>
      <amount><xsl:value-of select="format-number(@quantity * price, '0.00')"/></amount>
    </line>
  </xsl:template>
</xsl:stylesheet>
