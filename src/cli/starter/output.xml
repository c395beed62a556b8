<receipt order="1001">
  <issued>2025-03-14</issued>
  <items>2</items>
</receipt>
