# A mapping for scdlib. Correct it, and pass it as --mapping FILE.
# B2:B9 is a range of cells, and B2:B runs to the last row. Ranges and numbers combine: B2:B * 1000.

facilities:
  - sheet: Plants
    facility: A5:A12                      # Site
    fixed_cost: B5:B12 * 1000             # Costs ($000) Fixed
    capacity: D5:D12 * 1000               # Capacity 000 cases
    reliability: F5:F12 * 0.01            # Uptime %
    taint_rate: G5:G12 * 0.01             # Defect rate %
    residual_taint_rate: H5:H12 * 0.01    # Residual rate %
    inspection_cost: C5:C12 * 1000        # Costs ($000) Inspection
    production_cost: E5:E12               # Handling $/case
    latitude: I5:I12                      # Lat
    longitude: J5:J12                     # Lon

consumers:
  - sheet: Sales
    consumer: A2:A31                      # City
    demand: B2:B31                        # Demand (cases)
    latitude: C2:C31                      # Lat
    longitude: D2:D31                     # Lon

lanes: none

set:
  cost_per_km: 0.01
  taint_penalty: 400
  discard_cost: 15

# Left out:
#   plan.xlsx, sheet Plants: skipped row 1 ('Candidate plants (invented)'), 13 ('Total 15300 2700
#   970')
#   plan.xlsx, sheet Sales: skipped row 32 ('All cities 361486'), 34 ('Source: places from
#   GeoNames (CC BY 4.0). Demand is invented…')
#   ignored plan.xlsx, sheet Sales (old)
