<label shipment="S-103">
  <printed>2025-03-14T09:32:00Z</printed>
  <to>20095 Hamburg</to>
  <grams>800</grams>
  <carrier>post</carrier>
</label>
