<payroll month="2026-03">
  <pay account="ACC-1001" amount="2310.10"/>
  <pay account="ACC-1002" amount="0"/>
  <pay account="ACC-1003" amount="1985.20"/>
</payroll>
