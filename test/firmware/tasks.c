/* A round-robin scheduler of our own, with the symbols and memory layout that a debugger expects of FreeRTOS. */
#include <string.h>
#include "runtime.h"

typedef struct Item {
  uint32_t value;
  struct Item *next, *previous;
  void *owner, *container;
} Item;

typedef struct {
  uint32_t count;
  Item *index;
  struct {
    uint32_t value;
    Item *next, *previous;
  } end;
} List;

typedef struct {
  uint32_t *top;
  Item state, event;
  uint32_t priority, *base;
  char name[16];
  uint32_t stack[96] __attribute__((aligned(8)));
} Task;

Task tasks[4];
Task *volatile pxCurrentTCB;
List pxReadyTasksLists[3], xDelayedTaskList1, xDelayedTaskList2, xPendingReadyList, xSuspendedTaskList;
volatile uint32_t work[2];

static void clear(List *list) {
  list->end.value = 0xffffffff;
  list->index = list->end.next = list->end.previous = (Item *)&list->end;
}

static void create(Task *task, const char *name, void (*entry)(int), int argument, int priority, List *list) {
  strcpy(task->name, name);
  task->priority = priority;
  task->top = task->stack + 96 - 16;
  task->top[8] = argument;
  task->top[14] = (uint32_t)entry & ~1;
  task->top[15] = 1 << 24;
  task->state = (Item){0, (Item *)&list->end, list->end.previous, task, list};
  list->end.previous = list->end.previous->next = &task->state;
  list->count++;
}

void choose(void) { pxCurrentTCB = &tasks[pxCurrentTCB == tasks]; }

__attribute__((naked)) void PendSV_Handler(void) {
  __asm__("mrs r0, psp\n stmdb r0!, {r4-r11}\n ldr r1, =pxCurrentTCB\n ldr r1, [r1]\n str r0, [r1]\n bl choose\n"
          "b SVC_Handler");
}

__attribute__((naked)) void SVC_Handler(void) {
  __asm__("ldr r1, =pxCurrentTCB\n ldr r1, [r1]\n ldr r0, [r1]\n ldmia r0!, {r4-r11}\n msr psp, r0\n"
          "ldr lr, =0xfffffffd\n bx lr");
}

void yield(void) {
  REG(0xE000ED04) = 1 << 28;
  __asm__ volatile("dsb\n isb");
}

void worker(int number) {
  for (;;) {
    work[number]++;
    yield();
  }
}

void sleeper(int number) {
  for (;;) {}
}

void start_scheduler(void) { __asm__ volatile("svc 0"); }

int main(void) {
  List *lists[] = {pxReadyTasksLists,  pxReadyTasksLists + 1, pxReadyTasksLists + 2, &xDelayedTaskList1,
                   &xDelayedTaskList2, &xPendingReadyList,    &xSuspendedTaskList};
  for (int i = 0; i < 7; i++) clear(lists[i]);
  create(&tasks[0], "first", worker, 0, 2, lists[2]);
  create(&tasks[1], "<b>&\"}*#$\033", worker, 1, 2, lists[2]);
  create(&tasks[2], "任务", sleeper, 2, 1, &xDelayedTaskList2);
  create(&tasks[3], "parked", sleeper, 3, 0, &xSuspendedTaskList);
  pxCurrentTCB = tasks;
  start_scheduler();
}
