<report xsl:version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
  <v:any-attributes/>
  <host><v:text/></host>
  <seconds><v:text type="decimal"/></seconds>
  <build><v:text matches="r[0-9]+"/></build>
  <details><v:any-content/></details>
  <status><xsl:value-of select="/job/@expect"/></status>
</report>
