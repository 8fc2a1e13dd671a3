// A shop with planted bugs. `bugs.txt` names each procedure that has one; the others are sound.
import { customerRouter, reviewRouter } from '~/routers/customer';
import { listRouter, orderRouter } from '~/routers/order';
import { productRouter } from '~/routers/product';
import { reportRouter } from '~/routers/report';
import { router } from '~/trpc';

export const appRouter = router({
  product: productRouter,
  order: orderRouter,
  list: listRouter,
  customer: customerRouter,
  review: reviewRouter,
  report: reportRouter,
});
