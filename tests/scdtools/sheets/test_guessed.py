"""Untidy files give the right network, or a question whose own answer gives it."""
# ruff: noqa: E501 (a case is easiest to read on one line)

import csv
import math
import re

import numpy as np
import openpyxl
import pytest
from networks import SHARED
from spreadsheets import (
    BASE,
    alone,
    assert_same,
    beside,
    buyers,
    grid,
    keywords,
    lines,
    network,
    pairs,
    plants,
    save_book,
    save_folder,
)

import scdlib as scd

COSTS = BASE.shipping_cost
KM = "--set cost_per_km=0.1"
LOCATED = {
    "Plants": plants("Plant,Fixed cost,Capacity,Lat,Lon", more=["59.9,10.8", "56.9,24.1", "47.1,15.4"]),
    "Customers": buyers("Customer,Demand,Lat,Lon", more=["46.9,7.4", "48.3,14.3", "49.1,6.2", "43.7,10.4"]),
    "Freight": None,
}  # fmt: skip
TEXTBOOK = lines(
    ["", *BASE.consumers, "Supply", "Fixed cost"],
    *([n, *c, k, f] for n, c, k, f in zip(BASE.facilities, COSTS, BASE.capacity, BASE.fixed_cost, strict=True)),
    ["Demand", *BASE.demand, "", ""],
)  # fmt: skip
FLOWS = [[120, 0, 0, 0], [0, 240, 0, 0], [0, 0, 180, 300]]
GAP = BASE.replace(lanes=COSTS != 8)
FREE = BASE.replace(shipping_cost=np.where(COSTS == 8, 0, COSTS))
FLAT = BASE.replace(shipping_cost=2)
MAKING = BASE.replace(production_cost=[1, 2, 0])
DEARER = BASE.replace(shipping_cost=COSTS + 1)
AMPLE = BASE.replace(capacity=[840, 900, 480])
ALL = BASE.facilities + BASE.consumers
ROADS = 10 * np.block([[1 - np.eye(3), COSTS], [COSTS.T, 1 - np.eye(4)]])
TOWNS = "Name,Demand,Fixed cost,Capacity\nA,1,5,9\nB,2,6,9\nC,3,7,9"
BOTH_WAYS = scd.Instance(
    facilities=[*"ABC"], consumers=[*"ABC"], fixed_cost=[5, 6, 7], capacity=9, demand=[1, 2, 3],
    shipping_cost=[[0, 1, 2], [1, 0, 3], [2, 3, 0]], reliability=1, taint_rate=0,
    residual_taint_rate=0, inspection_cost=0, taint_penalty=0, discard_cost=0,
)  # fmt: skip
MIXED = [0, 3, 1, 4, 5, 2, 6]  # facilities and consumers, in one order
HALF = [(ALL[i], ALL[j], ROADS[i, j]) for n, i in enumerate(MIXED) for j in MIXED[n + 1 :]]
ONES = grid(values=np.ones((3, 4)))
NUMBERS = {
    "Oslo": "1",
    "Riga": "2",
    "Graz": "3",
    "Bern": "1",
    "Linz": "2",
    "Metz": "3",
    "Pisa": "4",
}
MISLEADING = {"Oslo": "Plant M", "Riga": "Depot", "Graz": "Page 3", "Bern": "Thousand Oaks"}
MISLEADING |= {"Linz": "All Saints", "Metz": "Total Wine", "Pisa": "Max"}


def renamed(tables, **names):
    return {n: re.sub("|".join(names), lambda m: names[m[0]], text) for n, text in tables.items()}


def called(**names):
    sides = {side: getattr(BASE, side) for side in ("facilities", "consumers")}
    return BASE.replace(**{side: [names.get(n, n) for n in old] for side, old in sides.items()})


def case(tables, wanted=BASE, options="", asks="", answer=""):
    return tables, wanted, options, asks, answer


def fixed(header, cost):
    return case(network(Plants=plants(f"Plant,{header},Capacity", cost)))


def sized(capacity, size, demand, amount, freight="Cost", cost=1, **more):
    tables = network(
        Plants=plants(f"Plant,Fixed cost,{capacity}", size=size),
        Customers=buyers(f"Customer,{demand}", amount),
        Freight=pairs(f"Plant,Customer,{freight}", cost),
    )
    return case(tables, **more)


SCALES = {
    1e3: "(USD k)|(in K)|(kEUR)|(TEUR)|(T€)|[k$]|($'000)|(£000s)|(x1000)|(×1 000)|(10^3 $)|(10³ EUR)|"
    "(1e3 USD)|(Tsd. €)|(tys. zł)|(тыс. руб.)|(千円)|(en milliers d'euros)|(tkr)|(bin TL)|in thousands|"
    "USD k|_kusd|(thousands of dollars)|in thousands ($000)|(k€/yr)",
    1e4: "(10 000 yuan)|(万元)|(10 thousand RMB)|(tens of thousands)|(×10⁴ yuan)",
    1e5: "(Rs lakh)|(₹ lakhs)",
    1e6: "($M)|(MEUR)|(Mio. €)|(USD mn)|($MM)|(млн руб)|(millones de pesos)|(百万円)|(EURm)|(juta Rp)",
    1e7: "(Rs crore)|(INR Cr)",
    1e9: "($bn)|(Mrd. EUR)",
    1: "($)|(EUR p.a.)|(estimated USD/yr)|(2025 prices)|(net of VAT)|per year|2026|(per site)|(excl. land)|(HK$)|(f_i)",
}
CASES = {
    **{f"Fixed cost {s}": fixed(f"Fixed cost {s}", k) for k in SCALES for s in SCALES[k].split("|")},
    # Scales and units
    "an unknown word": case(network(Plants=plants("Plant,Fixed cost (elfu KES),Capacity", 1000)), asks="'elfu'.*may be a scale", answer="--scale fixed_cost=1000"),
    "mil": case(network(Plants=plants("Plant,Fixed cost (R$ mil),Capacity", 1000)), asks="'mil'", answer="--scale fixed_cost=1000"),
    "miles de euros": case(network(Plants=plants("Plant,Fixed cost (miles de euros),Capacity", 1000)), asks="'miles'", answer="--scale fixed_cost=1000"),
    "a row of units": case(network(Plants=plants("Plant,Fixed cost,Capacity\n,$000,000 t", 1000, 1000))),
    "a labelled row of units": case(network(Plants=plants("Plant,Fixed cost,Capacity\nUnit,kEUR,pcs", 1000))),
    "a row of unknown units": case(network(Plants=plants("Plant,Fixed cost,Capacity\n,elfu,pcs", 1000)), asks="elfu", answer="--scale fixed_cost=1000"),
    "a title": case(network(Plants=plants("Depots; all costs in EUR thousands\n\nPlant,Fixed cost,Capacity", 1000))),
    "a title for quantities": case(network(Customers=buyers("Demand in 000s\nCustomer,Demand", 1000))),
    "a title for the matrix": case(network(Freight="Freight in cents per unit\n" + grid(cost=0.01))),
    "a title that does not say for what": case(network(Plants=plants("Figures in thousands\nPlant,Fixed cost,Capacity", 1000)), asks="may state a scale", answer="--scale fixed_cost=1000 --scale capacity=1"),
    "titles with no scale": case(network(Plants=plants("Plan B: a $5 million programme for Plant M\nPlant,Fixed cost,Capacity"), Customers=buyers("Top 100 accounts (K-Mart excluded)\nCustomer,Demand"))),
    "a title for two kinds": case(network(Plants="Costs in $000 and capacity in thousand units\n" + plants(cost=1000, size=1000))),
    "a title that may be a name": case(network(Plants="Million Dollar Project\n" + plants()), asks="may state a scale", answer="--scale fixed_cost=1"),
    "an unknown word in a title": case(network(Plants="Viwanda (elfu KES)\n" + plants(cost=1000)), asks="elfu", answer="--scale fixed_cost=1000"),
    "a title over a grid": case(alone(Model="Costs in $000\n" + TEXTBOOK), BASE.replace(fixed_cost=1000 * BASE.fixed_cost), asks="may state a scale", answer="--scale shipping_cost=1 --scale fixed_cost=1000"),
    "units after the names": case(network(Freight=re.sub("(Bern|Linz|Metz|Pisa)", r"\1 (cents)", grid(cost=0.01)))),
    "packs": sized("Capacity", 1, "Demand (packs of 6)", 6, asks="'6'", answer="--scale demand=6"),
    "a footnote": case(network(Plants=plants(cost=1000) + "\n\nNote: fixed costs are in $000")),
    "a remark at the side": case(network(Plants=beside(plants(cost=1000), "Costs in $ thousands")), asks="may state a scale", answer="--scale fixed_cost=1000 --scale shipping_cost=1"),
    "a sheet of notes": case(network(Plants=plants(cost=1000), Notes="Prepared by finance\nFixed costs are in thousands of euros"), asks="may state a scale", answer="--scale fixed_cost=1000"),
    "a dictionary": case(network(Plants=plants(cost=1000), About="Field,Unit\nFixed cost,kEUR\nDemand,pieces"), asks="may state a scale", answer="--scale fixed_cost=1000"),
    "a sheet's name": case(network(Customers=None, **{"Demand (000s)": buyers(size=1000)})),
    "a corner": case(network(Freight=grid("$ per 100 units", 0.01))),
    "a merged header": case(network(Plants="!B1:C1\n" + plants(",Money (k$)\nPlant,Closing cost,Fixed cost,Capacity", 1000).replace("Oslo,", "Oslo,1,").replace("Riga,", "Riga,1,").replace("Graz,", "Graz,2,"))),
    "a header of two rows": case(network(Plants="!A1:A2\n!C1:D1\n" + plants("Site,Cost ($000),Capacity,\n,Fixed,Maximum,Used", 1000, more=[1, 2, 3]))),
    "a name broken over two rows": case(network(Plants=plants("Plant,Fixed,Annual\nname,cost ($000),capacity", 1000))),
    "scales in the cells": case(network(Plants="Plant,Fixed cost,Capacity\nOslo,$5k,600\nRiga,0.0075m,900\nGraz,3200,480")),
    "units in the cells": case(network(Plants="Plant,Fixed cost,Capacity\nOslo,5000,0.6 t\nRiga,7500,0.9 t\nGraz,3200,0.48 t", Customers=buyers("Customer,Demand (kg)"), Freight=grid("€/kg"))),
    "two units in the cells": case(network(Plants=plants().replace("600", "0.6 t").replace("900", "900 kg")), asks="multiply by for 't'", answer="--cell t=1000 --cell kg=1"),
    "a column of one unit": case(network(Customers=buyers("Customer,Demand,Unit", 1000, ["thousand pcs"] * 4))),
    "a column of units": case(network(Customers="Customer,Demand,Unit\nBern,120,t\nLinz,240000,kg\nMetz,180,t\nPisa,300,t"), asks="the rows of 'Demand' are in", answer="--column 'demand=Demand*Unit' --cell kg=0.001 --cell t=1"),
    "kg and tonnes": sized("Capacity (kg)", 0.001, "Demand (t)", 1, "Cost ($/tonne)"),
    "a cost per kg": sized("Capacity (tonnes)", 1, "Demand (t)", 1, "Freight EUR/100 kg", 10),
    "kt": sized("Capacity (ktpa)", 1000, "Demand (t/yr)", 1, "Cost per tonne"),
    "hectolitres": sized("capacity_hl", 100, "demand_litres", 1, "cost_per_litre"),
    "dozens": sized("Capacity (dozens)", 12, "Demand", 1),
    "a cost for one of two units": sized("Capacity (t)", 1000, "Demand (kg)", 1, cost=0.001, asks="whether it is for a kg or a t", answer="--scale shipping_cost=0.001"),
    "pallets and cases": sized("Capacity (pallets)", 60, "Demand (cases)", 1, "Cost per case", asks="in pallet, but .* in case", answer="--scale capacity=60"),
    "truckloads": sized("Capacity", 1, "Demand", 1, "Cost per truckload", 0.05, asks="for a load", answer="--scale shipping_cost=1/20"),
    "months": sized("Capacity per month", 12, "Annual demand", 1),
    "days": sized("Capacity (units/day)", 250, "Demand (units/yr)", 1, asks="different periods", answer="--scale capacity=250"),
    "monthly demand": case(network(Plants=plants("Plant,Annual fixed cost,Monthly capacity", size=12), Customers=buyers("Customer,Demand/month", 12)), asks="different periods", answer="--scale demand=12"),
    "two currencies": case(network(Plants=plants("Plant,Fixed cost (EUR),Capacity"), Freight=pairs("From,To,Cost (USD)", 0.5)), asks="mix", answer="--scale shipping_cost=0.5"),
    "metres": case(network(Freight=pairs("From,To,Distance (metres)", 1e-4)), options=KM),
    "a date in a header": case(network(Customers=buyers("Customer,Demand (10/2025)"))),
    "a size in a file's name": case(network(Customers=None, customers_1000=buyers())),
    "square metres": sized("Capacity (sq m)", 1, "Demand (m²)", 1),
    "unlisted measures": sized("Capacity (kegs)", 50, "Demand (pints)", 1, "Cost per pint", asks="in keg", answer="--scale capacity=50"),
    # Something that looks relevant
    "a toll on distances": case(network(Freight=pairs("From,To,km,Toll", 0.1, 1)), DEARER, KM, "looks like a cost", "--column shipping_cost=Toll"),
    "allowed lanes": case(network(Allowed=grid(values=COSTS != 8)), GAP),
    "risks on a sheet of their own": case(network(Risk="Plant,Reliability,Defect rate,Residual rate,Inspection cost\nOslo,90%,0.1,0,5\nRiga,90%,0.1,0,5\nGraz,90%,0.1,0,5"), BASE.replace(reliability=0.9, taint_rate=0.1, inspection_cost=5), "--set taint_penalty=0 --set discard_cost=0"),
    "a variable cost": case(network(Plants=plants("Plant,Fixed cost,Capacity,Variable cost ($/unit)", more=[1, 2, 0])), MAKING),
    "a variable cost across the page": case(network(Making="Plant,Oslo,Riga,Graz\nProduction cost,1,2,0"), MAKING),
    "a handling cost": case(network(Plants=plants("Plant,Fixed cost,Capacity,Handling per unit", more=[1, 2, 0])), MAKING, asks="looks like a cost", answer="--column 'production_cost=Handling per unit'"),
    "a rent": case(network(Plants=plants("Plant,Fixed cost,Capacity,Rent (k$)", more=[1, 2, 0])), BASE.replace(fixed_cost=[6000, 9500, 3200]), asks="looks like a cost", answer="--column 'fixed_cost=Fixed cost+Rent (k$)'"),
    "a toll": case(network(Freight=pairs("From,To,Freight,Toll", more=1)), DEARER, asks="looks like a cost too", answer="--column shipping_cost=Freight+Toll"),
    "a toll left out": case(network(Freight=pairs("From,To,Freight,Toll", more=1)), asks="--ignore Toll", answer="--ignore Toll"),
    "a limit on lanes": case(network(Freight=pairs("From,To,Freight,Max flow", more=50)), asks="limit on a lane", answer="--ignore 'Max flow'"),
    "a second matrix": case(network(Duties=grid(values=np.ones((3, 4)))), DEARER, asks="Duties", answer="--table lanes=Freight+Duties"),
    "a second matrix beside ours": case(network(Freight=None, lanes=grid(), Packing=grid(values=np.ones((3, 4)))), asks="could be in", answer="--table lanes=lanes"),
    "a table of other costs": case(network(Handling="Plant,Cost per unit\nOslo,1\nRiga,2\nGraz,0"), MAKING),
    "a table of unknown costs": case(network(Extra="Plant,Energy charge\nOslo,1\nRiga,2\nGraz,0"), MAKING, asks="costs of the facilities", answer="--column 'production_cost=Energy charge'"),
    "a parameter": case(network(Parameters="Parameter,Value\nShortage cost,50\nHorizon,1"), BASE.replace(shortage_cost=50), asks="gives 'Shortage cost'", answer="--set shortage_cost=50"),
    "road distances": case(network(**LOCATED | {"Freight": pairs("From,To,Driving km", 0.1)}), options=KM),
    "distances between all places": case(network(Freight=None, km=lines(["", *ALL], *([n, *r] for n, r in zip(ALL, ROADS, strict=True)))), options=KM),
    "those distances in a list": case(network(Freight=None, Roads=lines(["From,To,km"], *((a, b, ROADS[i, j]) for i, a in enumerate(ALL) for j, b in enumerate(ALL)))), options=KM),
    "distances in Dutch": case(network(**LOCATED, Afstanden=grid(cost=0.1)), options=KM),
    "distances under a title": case(network(**LOCATED, Sheet3="Road distances (km)\n" + grid(cost=0.1)), options=KM),
    "a matrix that may be distances": case(network(**LOCATED, Umbali=grid(cost=0.1)), options=KM, asks="would pass over", answer="--table distance=Umbali"),
    "a column that may be distances": case(network(**LOCATED | {"Freight": pairs("From,To,Umbali", 0.1)}), options=KM, asks="distances", answer="--column distance=Umbali"),
    "distances with no rate": case(network(Freight=None, Distances=grid(cost=0.1)), asks="these are distances", answer=KM),
    "a rate for each lane": case(network(Freight=pairs("From,To,km,Rate ($/km)", 0.1, 0.1)), asks="cost per distance", answer="--column 'shipping_cost=Rate ($/km)*km'"),
    "availability": case(network(Plants=plants("Plant,Fixed cost,Capacity,Available", more=["Yes", "No", "Yes"])), BASE.replace(must_close=[0, 1, 0]), asks="rule out", answer="--column 'must_close=not Available'"),
    "rules": case(network(Plants=plants("Plant,Fixed cost,Capacity,Must stay open?,Forced closed", more=["Y,no", ",x", "FALSE,-"])), BASE.replace(must_open=[1, 0, 0], must_close=[0, 1, 0])),
    "costs on two sheets": case(network(Plants=plants("Plant,Fixed cost,Capacity,Var cost", more=[1, 1, 0]), Inbound_Costs="Plant,Port\nOslo,0\nRiga,1\nGraz,0"), MAKING, asks=r"'production_cost=Var cost\+Port'", answer="--column 'production_cost=Var cost+Port'"),
    "those under one header": case(network(Plants=plants("Plant,Fixed cost,Capacity,Cost per unit", more=[1, 1, 0]), Inbound="Plant,Cost per unit\nOslo,0\nRiga,1\nGraz,0"), MAKING, asks="costs of the facilities", answer="--column 'production_cost=Cost per unit+Cost per unit'"),
    "starting values": case(network(Freight=None, Shipping=ONES, Distance=grid()), asks="could be in", answer="--table lanes=Distance"),
    "starting values called freight": case(network(Freight=ONES, Miles=grid(cost=0.1)), asks="could be in", answer="--table distance=Miles --ignore Freight --set cost_per_mile=0.1"),
    "starting values in a list": case(network(Freight=pairs("From,To,km,Shipping", 0.1, 1)), asks="looks like a cost|these are distances", answer=f"{KM} --ignore Shipping"),
    "an unnamed matrix beside distances": case(network(Freight=None, Sheet1=grid(), km=grid(cost=2)), asks="could be in", answer="--table lanes=Sheet1"),
    **{f"half a table, {name}": case(alone(Towns=TOWNS, km=text), BOTH_WAYS, KM, "one direction only", "--set both_ways=yes") for name, text in {
        "listed": "From,To,km\nA,B,10\nA,C,20\nC,B,30",
        "with its diagonal": ",A,B,C\nA,0,10,20\nB,,0,30\nC,,,0",
        "below a blank diagonal": ",A,B,C\nA,,,\nB,10,,\nC,20,30,",
        "with dashes": ",A,B,C\nA,-,10,20\nB,-,-,30\nC,-,-,-",
    }.items()},
    "half a table, padded with zeros": case(alone(Towns=TOWNS, km="From,A,B,C\nA,0,10,20\nB,0,0,30\nC,0,0,0"), BOTH_WAYS, KM, "one direction only", "--set both_ways=yes"),
    "half a table of all places": case(network(Freight=lines(["From,To,km"], *HALF)), options=KM, asks="one direction only", answer="--set both_ways=yes"),
    "one-way lanes": case(alone(Towns=TOWNS, km="From,To,km\nA,A,0\nA,B,10\nA,C,20\nB,C,30"), BOTH_WAYS.replace(lanes=[[1, 1, 1], [0, 0, 1], [0, 0, 0]]), KM, "one direction only", "--set both_ways=no"),
    **{f"a capacity in {area}": sized(f"Capacity ({area})", 0.1, "Demand", 1, asks="is an area", answer="--scale capacity=0.1") for area in ("m²", "sq. ft", "ft2", "ha")},
    # Something irrelevant
    "a result below a grid": case(alone(Model=f"{TEXTBOOK}\n\n\nResult\nLowest cost found,3600")),
    "one with no telling name": case(alone(Model=f"{TEXTBOOK}\n\nZ*,3600\n\nGap,0")),
    "results below other tables": case(network(Customers=buyers() + "\n\nObjective,3600", Freight=grid() + "\n\nBest,3600")),
    "a result in three cells": case(alone(Model=f"{TEXTBOOK}\n\nObjective,minimise,3600\n\nMin Z\n3600")),
    "a consumer below a blank row": case(network(Customers=buyers().replace("Pisa", "\nPisa"))),
    "an id beside a city that repeats": case(network(Customers="shopID,City,Demand\nBern,X,120\nLinz,Y,240\nMetz,X,180\nPisa,Z,300")),
    "an id beside a name that repeats": case(network(Plants="Plant,Code,Fixed cost,Capacity\nX,Oslo,5000,600\nX,Riga,7500,900\nY,Graz,3200,480")),
    **{f"a total called {word!r}": case(network(Customers=buyers() + f"\n{word},840", Freight=None), FLAT, "--set shipping_cost=2") for word in ("Összesen", "合計", "Итого:", "All regions", "")},
    "a total in an unknown language": case(network(Customers=buyers() + "\nJumla,840")),
    "the same, with no lanes": case(network(Customers=buyers() + "\nJumla,840", Freight=None), FLAT, "--set shipping_cost=2", "totals row", "--ignore Jumla"),
    "a consumer as large as the rest": case(network(Customers=buyers().replace("300", "540")), BASE.replace(demand=[120, 240, 180, 540])),
    "subtotals with other names": case(network(Customers="Customer,Demand\nBern,120\nLinz,240\nNorth,360\nMetz,180\nPisa,300\nSouth,480")),
    "a cost times a volume": case(network(Freight=lines(["From,To,Freight cost,Volume,Rate per unit"], *((f, c, 9 * COSTS[i, j], 9, COSTS[i, j]) for i, f in enumerate(BASE.facilities) for j, c in enumerate(BASE.consumers))))),
    "other files": case(network(Orders="Order,Customer,Quantity\n1,Bern,5\n2,Bern,6", Fleet="Truck,Fixed cost,Capacity\nVan,100,10", Log="Date,Change\n2025-01-01,added 1000 rows")),
    "a total on top": case(network(Plants=plants("Plant,Fixed cost,Capacity\nTotal,15700,1980"))),
    "a stale total": case(network(Customers=buyers() + "\nTOTAL,700\nAverage,210")),
    "subtotals and headings": case(network(Customers="Customer,Demand\nNorth\nBern,120\nLinz,240\nNorth total,360\n\nSouth\nMetz,180\nPisa,300\nSouth total,480\nGrand total,840")),
    "margins": case(network(Freight=",Bern,Linz,Metz,Pisa,Jumla,Min\nOslo,3,5,8,6,22,3\nRiga,7,2,4,9,22,2\nGraz,6,8,3,2.5,19.5,2.5\nJumla,16,15,15,17.5,63.5,")),
    "totals in both tables": case(network(Customers=buyers() + "\nTotal,840", Freight=",Bern,Linz,Metz,Pisa,Total\nOslo,3,5,8,6,22\nRiga,7,2,4,9,22\nGraz,6,8,3,2.5,19.5")),
    "totals among the lanes": case(network(Freight=pairs().replace("\nRiga,Bern", "\nOslo Total,,22\nRiga,Bern") + "\nGrand Total,,63.5")),
    "an old sheet": case(network(**{"Freight (old)": grid(cost=2), "Plants backup": plants(cost=2)})),
    "an old sheet with our name": case(network(facilities="!hidden\n" + plants(cost=2))),
    "an empty sheet with our name": case(network(facilities="facility,fixed_cost,capacity", lanes="facility,consumer,shipping_cost", scenarios="")),
    "two years": case(network(Plants=None, **{"Plants 2024": plants(cost=2), "Plants 2025": plants()}), asks="could be in", answer="--table 'facilities=Plants 2025'"),
    "flows with no telling name": case(network(Freight=None, Sheet1=grid(values=FLOWS), Sheet2=grid())),
    "a list of flows": case(network(Result="Plant,Customer,Quantity,Cost\nOslo,Bern,120,360\nRiga,Linz,240,480\nGraz,Metz,180,540\nGraz,Pisa,300,750")),
    "flows beside coordinates": case(network(**LOCATED, Sheet9=grid(values=FLOWS)), FLAT, "--set shipping_cost=2"),
    "transit times": case(network(**{"Transit days": grid(cost=2)})),
    "a total cost": case(network(Freight=pairs("From,To,Unit cost,Total transport cost", more=77))),
    "only a total cost": case(network(Freight=lines(["From,To,Total cost"], *((f, c, COSTS[i, j] * BASE.demand[j]) for i, f in enumerate(BASE.facilities) for j, c in enumerate(BASE.consumers)))), asks="may be a total", answer="--column 'shipping_cost=Total cost / demand'"),
    "other columns": case(network(Plants=plants("Plant,Fixed cost,Capacity,Staff,Fixed cost 2019,Availability", more=["9,1,yes"] * 3), Customers=buyers("Customer,Demand,Revenue ($),Price", more=["7,8"] * 4))),
    "scenarios of another kind": case(network(scenarios="scenario,growth\nlow,1\nhigh,2")),
    # Cells with two meanings
    **{f"no lane as {mark!r}": case(network(Freight=grid().replace("8", mark)), GAP) for mark in ("", "-", "M", "X", "n/a", "∞")},
    "no lane in a list": case(network(Freight=pairs().replace("8", "n/a")), GAP),
    "a dash in a list": case(network(Freight=pairs().replace("8", "–")), FREE, asks="dash=0", answer="--cell shipping_cost.dash=0"),
    "an accountant's dash": case(network(Freight=grid().replace("8", "$ -")), FREE, asks="accounting", answer="--cell dash=0"),
    "dashes and blanks": case(network(Freight=grid().replace("8", "-").replace("7", "")), FREE.replace(lanes=COSTS != 7), asks="may be zero", answer="--cell dash=0"),
    "an unknown letter": case(network(Freight=grid().replace("8", "Q")), GAP, asks="'Q' is not a number", answer="--cell Q=none"),
    "a large number": case(network(Freight=grid().replace("8", "9999")), GAP, "--cell 9999=none"),
    "an error": case(network(Freight=grid().replace("8", "#REF!")), GAP, asks="#REF!", answer="--cell '#REF!=none'"),
    "a dash for a fixed cost": case(network(Plants=plants().replace("5000", "-")), BASE.replace(fixed_cost=[0, 7500, 3200]), asks="fixed_cost.dash=0", answer="--cell fixed_cost.dash=0"),
    "a ditto mark": case(network(Plants=plants().replace("7500", "〃")), BASE.replace(fixed_cost=[5000, 5000, 3200]), asks="=above", answer="--cell 〃=above"),
    "no limit": case(network(Plants=plants().replace("600", "No limit")), AMPLE),
    "a blank capacity": case(network(Plants=plants().replace("600", "")), AMPLE, asks="unlimited", answer="--set capacity=unlimited"),
    "merged costs": case(network(Freight="!B2:C2\n!E3:E4\n" + grid()), BASE.replace(shipping_cost=[[3, 3, 8, 6], [7, 2, 4, 9], [6, 8, 3, 9]])),
    "a merged capacity": case(network(Plants="!C2:C3\n" + plants()), BASE.replace(capacity=[600, 600, 480]), asks="of all together", answer="--cell capacity.merged=each"),
    "merged names": case(network(Freight="!A2:A5\n!A6:A9\n!A10:A13\n" + pairs())),
    "names that head their rows": case(network(Freight="\n".join(r if ",Bern" in r or "Cost" in r else r[4:] for r in pairs().split("\n")))),
    "a plant with no lanes": case(network(Freight=grid().replace("3,5,8,6", "M,M,M,M")), BASE.replace(lanes=[[0] * 4, [1] * 4, [1] * 4])),
    "a dash from a place to itself": case(renamed(network(Freight=grid("Plant").replace("Oslo,3", "Oslo,-")), Bern="Oslo"), called(Bern="Oslo").replace(shipping_cost=np.where(np.arange(12).reshape(3, 4), COSTS, 0)), asks="itself", answer="--cell dash=0"),
    # Layouts
    "x and y": case(network(Freight=None, Sites="Name,X,Y\nOslo,0,0\nRiga,0,30\nGraz,0,60\nBern,40,0\nLinz,40,30\nMetz,40,60\nPisa,0,0"), BASE.replace(shipping_cost=[[4, 5, 52**0.5, 0], [5, 4, 5, 3], [52**0.5, 5, 4, 6]]), KM),
    "a grid with a header of two rows": case(alone(Model="!B1:E1\n!A1:A2\nPlant,Shipping cost to,,,,Capacity,Fixed cost\n,Bern,Linz,Metz,Pisa,(units),($000)\nOslo,3,5,8,6,600,5\nRiga,7,2,4,9,900,7.5\nGraz,6,8,3,2.5,480,3.2\nDemand,120,240,180,300")),
    "a label beside a matrix": case(network(Freight="!A2:A4\n,,Bern,Linz,Metz,Pisa\nFrom,Oslo,3,5,8,6\n,Riga,7,2,4,9\n,Graz,6,8,3,2.5")),
    "a numbered grid": case(renamed(alone(Model=TEXTBOOK), **NUMBERS), called(**NUMBERS)),
    "numbered tables on a sheet": case(renamed(alone(Data=f"{plants()}\n\n{buyers()}\n\nCosts\n{grid()}"), **NUMBERS), called(**NUMBERS)),
    "a textbook grid": case(alone(Model="Exercise 4.2\n\n" + TEXTBOOK)),
    "a textbook grid, turned": case(alone(Model=lines(*zip(*(r.split(",") for r in TEXTBOOK.split("\n")), strict=True)))),
    "a grid with spaced margins": case(alone(Model=",Bern,Linz,Metz,Pisa,,Capacity,Fixed cost\nOslo,3,5,8,6,,600,5000\nRiga,7,2,4,9,,900,7500\nGraz,6,8,3,2.5,,480,3200\n\nDemand,120,240,180,300,,1980")),
    "a grid with totals and remarks": case(alone(Model="Bern,Linz,Plant,Metz,Pisa,Capacity,Fixed cost,Remark\n3,5,Oslo,8,6,600,5000,ok\n7,2,Riga,4,9,900,7500,new\n6,8,Graz,3,2.5,480,3200,ok\n120,240,Demand,180,300,,,firm\n136,255,Total,195,317.5,1980,15700,")),
    "a solver's sheet": case(alone(Model=f"Unit costs\n{TEXTBOOK}\n\nShipments\n{grid(values=FLOWS)}\n\nTotal cost,12345")),
    "tables above each other": case(alone(Data=f"Plants\n{plants()}\n\nCustomers\n{buyers()}\n\nRates\n{grid()}")),
    "tables with no gap": case(alone(Data=f"{plants()}\n{buyers()}\n{pairs()}")),
    "tables side by side": case(alone(Data=beside(plants(), buyers(), pairs()))),
    "tables both ways": case(alone(Data=f"Network study\n\n{beside(plants(), buyers())}\n\n{grid()}")),
    "a repeated header": case(network(Freight=pairs(only=slice(6)) + "\nPage 2\n" + pairs(only=slice(6, 12)))),
    "blank columns and rows": case(network(Plants=plants().replace(",", ",,").replace("\n", "\n\n"), Freight=grid().replace(",", ",,"))),
    "a preamble": case(network(Customers="Report,Sales\nYear,2025\nVersion,3\n\n" + buyers())),
    "footers": case(network(Customers=buyers() + "\nSource: ledger, 2025", Freight=grid() + "\n\nDraft\nAsk Ann")),
    "columns in two files": case(network(Plants=None, capacity="Plant,Value\nGraz,480\nOslo,600\nRiga,900", Costs="Site,Fixed cost\nOslo,5000\nRiga,7500\nGraz,3200")),
    "rows in two files": case(network(Customers="Customer,Demand\nBern,120\nLinz,240", More="Customer,Demand (000)\nMetz,0.18\nPisa,0.3")),
    "rows in two files, with no lanes": case(network(Customers="Customer,Demand\nBern,120\nLinz,240", More="Customer,Demand\nMetz,180\nPisa,300", Freight=None), FLAT, "--set shipping_cost=2", "together", "--table consumers=Customers+More"),
    "prospects": case(network(Prospects="Customer,Demand\nYork,5\nBath,6")),
    "lanes in two files": case(network(Freight=pairs(only=slice(5)), Overseas=pairs(only=slice(5, 12)))),
    "demand across": case(network(Customers=",Bern,Linz,Metz,Pisa,Total\nDemand (000),0.12,0.24,0.18,0.3,0.84")),
    "demand across, with no label": case(network(Customers=None, Demand="Bern,Linz,Metz,Pisa\n120,240,180,300")),
    "plants across": case(network(Plants="Plant,Unit,Oslo,Riga,Graz\nFixed cost,k$,5,7.5,3.2\nCapacity,pcs,600,900,480")),
    "costs in the customers' table": case(network(Freight=None, Customers=buyers("Customer,Demand,Cost from Oslo,Cost from Riga,Cost from Graz", more=[lines(c) for c in COSTS.T[:, None].reshape(4, 3)]))),
    "a matrix under a group": case(network(Freight="!B1:E1\n,To customer\n" + grid("From plant"))),
    "one flat table": case(alone(Export=lines(["Plant,Customer,Freight,Fixed cost,Capacity,Demand"], *((f, c, COSTS[i, j], BASE.fixed_cost[i], BASE.capacity[i], BASE.demand[j]) for i, f in enumerate(BASE.facilities) for j, c in enumerate(BASE.consumers))))),
    "the same, with a name in capitals": case(alone(Export=lines(["Plant,Customer,Freight,Fixed cost,Capacity,Demand"], *((f.upper() if j else f, c, COSTS[i, j], BASE.fixed_cost[i], BASE.capacity[i], BASE.demand[j]) for i, f in enumerate(BASE.facilities) for j, c in enumerate(BASE.consumers))))),
    "one list of places": case(alone(Nodes="Name,Type,Fixed cost,Capacity,Demand\nOslo,plant,5000,600,\nBern,shop,,,120\nRiga,plant,7500,900,\nGraz,plant,3200,480,\nLinz,shop,,,240\nMetz,shop,,,180\nPisa,shop,,,300", Arcs=pairs("From,To,Cost"))),
    "customers called facilities": case(alone(facilities=buyers("Facility,Demand"), depots=plants("Depot,Fixed cost,Capacity"), rates=pairs("Depot,Facility,Cost"))),
    "full-width digits": case({name: text.translate(str.maketrans("0123456789.", "０１２３４５６７８９．")) for name, text in network().items()}),
    "German": case(alone(Werke=plants("Werk,Fixkosten (Tsd. €),Kapazität (Stück)", 1000), Kunden=buyers("Kunde,Bedarf (Stück)"), Transportkosten=grid("€/Stück"))),
    # Names
    "names that mean something else": case(renamed(network(), **MISLEADING), called(**MISLEADING)),
    "the same, in a list": case(renamed(network(Freight=pairs()), **MISLEADING), called(**MISLEADING)),
    "case and spaces": case(network(Freight=pairs().replace("Oslo", "OSLO\u00a0").replace("Metz", "\u200bme tz"))),
    "ids and names": case(network(Plants="ID,Plant,Fixed cost,Capacity\nP1,Oslo,5000,600\nP2,Riga,7500,900\nP3,Graz,3200,480", Freight=grid().replace("Oslo", "p1").replace("Riga", "P2").replace("Graz", "P3"))),
    "1 and 1.0": case(network(Plants="No,Plant,Fixed cost,Capacity\n01,Oslo,5000,600\n02,Riga,7500,900\n03,Graz,3200,480", Freight=pairs().replace("Oslo", "1.0").replace("Riga", "2").replace("Graz", "3.0"))),
    "a misspelt name": case(network(Freight=grid().replace("Metz", "Mets")), asks="did you mean 'Metz'", answer="--cell consumer.Mets=Metz"),
    "a closed plant that had customers": case(network(Freight=grid() + "\nYork,1,7,1,1", Customers=buyers("Customer,Demand,Served by", more=["York", "York", "Oslo", "Riga"])), options="--ignore York"),
    "rows left out by a status": case(network(Plants=plants("Plant,Fixed cost,Capacity,Status", more=["live"] * 3) + "\nYork,1,1,sold"), options="--ignore sold"),
    "a closed plant": case(network(Freight=grid() + "\nYork,1,7,1,1"), asks="unknown facility 'York'", answer="--ignore York"),
    # More than the model has
    "products": case(network(Customers=buyers("Customer,Demand,Product", more=["A"] * 4) + "\nBern,5,B\nLinz,6,B"), asks="one product", answer="--ignore B"),
    "periods": case(network(Customers=buyers("Customer,Demand,Year", more=[2026] * 4) + "\nBern,5,2025\nLinz,2025,2025"), asks="one period", answer="--ignore 2025"),
    "periods across": case(network(Customers=buyers("Customer,H1,H2", 2, list(BASE.demand / 2))), asks="one period", answer="--column demand=H1+H2"),
    "years across": case(network(Customers=buyers("Customer,Demand 2026,Demand 2025", more=[1] * 4)), asks="one period", answer="--column 'demand=Demand 2026'"),
    "modes": case(network(Freight=pairs("From,To,Cost,Mode", more="Road") + "\nOslo,Bern,1,Rail"), asks="a row for each 'Mode'", answer="--ignore Rail"),
    "tiers in one list": case(network(Freight=pairs() + "\nMine,Oslo,4\nMine,Riga,5"), asks="one tier", answer="--ignore Mine"),
    "tiers": case(network(Mines="Supplier,Capacity\nKiruna,5000", Inbound="Supplier,Plant,Cost\nKiruna,Oslo,1\nKiruna,Riga,2"), asks="one tier", answer="--ignore Inbound"),
}  # fmt: skip


def check(tables, wanted, options, asks, answer, path):
    if asks:
        with pytest.raises(scd.InputError, match=asks):
            scd.read(path, **keywords(options))
    reading = scd.check(path, **keywords(f"{options} {answer}"))
    assert reading.questions == []
    assert_same(reading.instance, wanted)
    reading.write(mapping := path.with_name("mapping.yaml"))
    assert scd.read(path, mapping=mapping) == reading.instance


def save_tables(tables, folder):
    """A folder of text files, unless only a workbook can hold them."""
    save = save_book if any(text.startswith("!") for text in tables.values()) else save_folder
    return save(tables, folder)


@pytest.mark.parametrize("name", CASES)
def test_untidy_files(name, tmp_path):
    check(*CASES[name], save_tables(CASES[name][0], tmp_path))


def advice(question):
    """Each run of options that a question spells out, with 1 where it leaves a number open."""
    found = re.findall(r"(?:--\w+ (?:'[^']+'|[^\s,;)]+) ?)+", question)
    found = [options for options in found if not re.search("NAME|HEADER|THIS|CELLS", options)]
    return [re.sub(r"=[XN]\b", "=1", options) for options in found]


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name][3]])
def test_following_any_advice_leads_somewhere_new(name, tmp_path):
    tables, _, options, _, _ = CASES[name]
    path = save_tables(tables, tmp_path)
    question = scd.check(path, **keywords(options)).questions[0]
    for answer in advice(question):
        if answer.partition("=")[0] not in options:
            after = scd.check(path, **keywords(f"{options} {answer}")).questions
            assert question not in after and "has no effect" not in str(after), answer


@pytest.mark.parametrize(
    "option",
    [
        "--column production_cost=Port", "--cell 999=none",
        "--scale repair_cost=2", "--cell consumer.Lyons=Lyon", "--set both_ways=yes",
        "--column 'production_cost=Var cost+Pot'",
    ],
)  # fmt: skip
def test_an_option_that_changes_nothing_is_an_error(option, tmp_path):
    made = plants("Plant,Fixed cost,Capacity,Var cost", more=[1, 1, 0])
    path = save_folder(network(Plants=made, Inbound="Plant,Port\nOslo,0\nRiga,1\nGraz,0"), tmp_path)
    option += "" if "Port" in option else " --ignore Inbound"
    with pytest.raises(scd.InputError, match=r"has no effect|there is no column"):
        scd.read(path, **keywords(option))


JUNK = [
    "",
    "-",
    "x",
    "0",
    "1e999",
    "000",
    "k$",
    "Total",
    "Oslo",
    "Bern",
    "Demand",
    "Cost",
    "\n",
    ",",
    "\n\n",
]


def damaged(tables, rng):
    pieces = {name: re.split("([,\n])", text) for name, text in tables.items()}
    for _ in range(rng.integers(1, 5)):
        cells = pieces[rng.choice(list(pieces))]
        start = rng.integers(len(cells))
        cells[start : start + rng.choice([1, 1, 1, 9, 99])] = [rng.choice(JUNK)]
    return {name: "".join(cells) for name, cells in pieces.items()}


@pytest.mark.parametrize("seed", range(3))
def test_damage_gives_questions_or_an_instance_that_the_mapping_repeats(seed, tmp_path):
    rng = np.random.default_rng(seed)
    for attempt, name in enumerate(rng.choice(list(CASES), 60)):
        tables, _, options, _, answer = CASES[name]
        (folder := tmp_path / str(attempt)).mkdir()
        path = save_folder(damaged(tables, rng), folder)
        reading = scd.check(path, **keywords(f"{options} {answer}"))
        reading.write(mapping := folder / "mapping.yaml")
        assert bool(reading.questions) != bool(reading.instance) and str(reading)
        assert scd.check(path, mapping=mapping).instance == reading.instance


def shared_rows():
    paths = [SHARED / "files" / name for name in ("expected.csv", "expected-more.csv")]
    texts = [path.read_text("utf-8") for path in paths if path.exists()]
    return [row for text in texts for row in csv.DictReader(text.splitlines())]


ANSWERS = {
    "accounting-dash-zero": "--cell shipping_cost.dash=0",
    "blank-capacity": "--cell capacity.blank=unlimited",
    "no-capacity-column": "--set capacity=unlimited",
    "kg-against-tonnes": "--scale shipping_cost=1",
    "two-cost-matrices": "--table lanes=Freight+Production",
    "square-matrix-corner": "--column lanes.facility=columns",
    "solver-start-values": "--table 'lanes=Model!A9:E12'",
    "half-distance-table": "--set both_ways=yes",
    "answer-has-no-effect": "--column 'production_cost=Var cost+Port'",
    "floor-area-as-capacity": "--column capacity=max_pallets",
    "solver-side-labels": "--range shipping_cost=C4:F6 --range capacity=G4:G6 --range fixed_cost=H4:H6 --range demand=C7:F7",
    "limits-in-constraint-block": "--range shipping_cost=B3:E5 --range capacity=H10:H12 --range fixed_cost=F3:F5 --range demand=B15:E15",
    "same-header-in-two-files": "--range capacity=capacity.csv!C2:C4 --range fixed_cost=fixed_cost.csv!C2:C4",
    "cost-matrix-without-demand": "--range shipping_cost=B3:E5 --range fixed_cost=G3:G5 --set capacity=unlimited",
    "demand-cases-across": "--range demand=demand_scenarios!C2:F4 --range probability=demand_scenarios!B2:B4",
    "parameters-above-header": "--range demand=B4:B10 --range capacity=C4:C10 --range fixed_cost=D4:D10 --range x=E4:E10 --range y=F4:F10",
}  # fmt: skip


def calculated(path, folder):
    """The workbook with the values of its formulas, which are products of two numbers."""
    book = openpyxl.load_workbook(path)
    for cell in (c for sheet in book for row in sheet for c in row if c.data_type == "f"):
        cell.value = math.prod(map(float, cell.value[1:].split("*")))
    book.save(folder / path.name)
    return folder / path.name


@pytest.mark.parametrize("row", shared_rows(), ids=lambda row: row["path"])
def test_shared_files(row, tmp_path):
    path, options = SHARED / "files" / row["path"], f"--set {row['set']}" if row["set"] else ""
    name = row["path"].partition("/")[0]
    answer = ANSWERS.get(name, "")
    if answer or name == "formulas-never-computed":
        (question,) = scd.check(path, **keywords(options)).questions
        assert row["may_ask"] == "yes" and (answer.partition("=")[0] or "recalculate") in question
        path = path if answer else calculated(path, tmp_path)
    cost = scd.solve(scd.check(path, **keywords(f"{options} {answer}")).instance).cost
    assert cost == pytest.approx(float(row["optimum"]), abs=0.005)
