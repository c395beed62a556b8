<request id="req-5531"><parcel code="P-88120"/></request>
