<label shipment="S-102">
  <printed>2025-03-14T09:31:00Z</printed>
  <to>69002 Lyon</to>
  <grams>4750</grams>
  <carrier>courier</carrier>
</label>
