<?xml version="1.0" encoding="UTF-8"?>
<!-- A shipment becomes a parcel label. The printer adds the time, and the depot picks the carrier. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
  <xsl:strip-space elements="*"/>
  <xsl:output indent="yes"/>

  <xsl:template match="/shipment">
    <label shipment="{@id}">
      <printed><v:text type="dateTime"/></printed>
      <to><xsl:value-of select="concat(postcode, ' ', city)"/></to>
      <grams><xsl:value-of select="sum(parcel/@grams)"/></grams>
      <v:either>
        <v:option><carrier>post</carrier></v:option>
        <v:option><carrier>courier</carrier></v:option>
        <v:option><pickup/></v:option>
      </v:either>
      <xsl:apply-templates select="parcel[@fragile]"/>
    </label>
  </xsl:template>

  <xsl:template match="parcel">
    <warning>fragile</warning>
  </xsl:template>
</xsl:stylesheet>
