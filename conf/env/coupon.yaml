kind: coupon
