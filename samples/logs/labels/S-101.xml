<label shipment="S-101">
  <printed>2025-03-14T09:30:00Z</printed>
  <to>8001 Zürich</to>
  <grams>1500</grams>
  <carrier>post</carrier>
</label>
