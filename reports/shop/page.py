"""A shop's page: the recommendation, the front, and any of its schedules in detail."""

import xarray as xr

from ..parts import Block, DispatchLists, Page, Picker, Section
from . import answer, front, timeline
from .reading import Shop

_DISPATCH_CAPTION = (
    "What each machine does under the schedule that is shown above. They print on a page each, "
    "and the recommended schedule’s are in dispatch.csv."
)


def shop_page(result: xr.Dataset) -> Page:
    shop = Shop(result)
    picker = Picker(
        options=[front.option(shop, point) for point in shop.points],
        chosen=shop.recommended,
        tiles=[front.tiles(shop, point) for point in shop.points],
        data=timeline.schedules(shop),
    )
    choice = [front.chart(shop)] if len(shop.points) > 1 else []
    detail: list[Block] = [picker, timeline.gantt(shop), timeline.balance(shop)]
    return Page(
        subject="Shop schedule",
        headline=answer.headline(shop),
        paragraphs=answer.paragraphs(shop),
        tiles=answer.tiles(shop),
        standing=answer.standing(shop),
        sections=[
            Section("Late orders", answer.late_orders(shop)),
            Section("Choose a schedule" if choice else "The schedule", [*choice, *detail]),
            Section("The figures", [*answer.equipment(shop), front.listing(shop)]),
            Section("Dispatch lists", [DispatchLists(_DISPATCH_CAPTION)]),
        ],
        clock=shop.clock,
    )
