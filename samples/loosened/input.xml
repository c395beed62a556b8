<account number="4471" currency="CHF">
  <booking amount="1200.00">Salary</booking>
  <booking amount="-89.50">Rail pass</booking>
</account>
