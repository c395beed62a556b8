<statement number="4471" rate="1.0642">
  <printed>2026-03-31</printed>
  <entry amount="1200.00">Salary</entry>
  <entry amount="-89.50">Rail pass</entry>
  <balance>1289.50</balance>
</statement>
