<batch id="PAY-20260331" count="2" total="4295.299999999999">
  <transfer account="ACC-1003" amount="1985.20">
    <end-to-end>6ecd8c99-4036-403d-bf84-cf8400f67836</end-to-end>
  </transfer>
  <transfer account="ACC-1001" amount="2310.10">
    <end-to-end>3f333df6-90a4-4fda-8dd3-9485d27cee36</end-to-end>
  </transfer>
</batch>
