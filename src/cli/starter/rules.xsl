<?xml version="1.0" encoding="UTF-8"?>
<!-- XSLT 1.0. The v: elements stand where more than one output is right. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
  <xsl:template match="/order">
    <receipt order="{@id}">
      <issued><v:text type="date"/></issued>
      <items><xsl:value-of select="count(item)"/></items>
      <v:optional>
        <note><v:text/></note>
      </v:optional>
    </receipt>
  </xsl:template>
</xsl:stylesheet>
