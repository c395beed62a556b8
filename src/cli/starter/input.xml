<order id="1001">
  <item>hinge</item>
  <item>bolt</item>
</order>
