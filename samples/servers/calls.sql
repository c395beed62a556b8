--
-- PostgreSQL database dump
--

COPY public.calls (id, input, output) FROM stdin;
S-101	<shipment id="S-101"><postcode>8001</postcode><city>Zürich</city><parcel grams="1200"/><parcel grams="300"/></shipment>	<label shipment="S-101"><printed>2025-03-14T09:30:00Z</printed><to>8001 Zürich</to><grams>1500</grams><carrier>post</carrier></label>
S-102	<shipment id="S-102"><postcode>1010</postcode><city>Wien</city><parcel grams="640"/></shipment>	<label shipment="S-102"><printed>2025-03-14T09:30:00Z</printed><to>1010 Wien</to><grams>640</grams><carrier>post</carrier></label>
S-103	<shipment id="S-103"><postcode>20095</postcode><city>Hamburg</city><parcel grams="800"/><parcel grams="450"/></shipment>	<label shipment="S-103"><printed>2025-03-14T09:30:00Z</printed><to>20095 Hamburg</to><grams>800</grams><carrier>post</carrier></label>
\.
